PRAGMA application_id = 1246975828;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE bursts (
    burst INTEGER PRIMARY KEY,
    sitting INTEGER NOT NULL,
    point INTEGER NOT NULL,
    time_s REAL NOT NULL,
    duration_s REAL NOT NULL,
    current_A REAL NOT NULL,
    pulses INTEGER NOT NULL,
    switches INTEGER NOT NULL,
    readings TEXT,  -- JSON
    checksum INTEGER NOT NULL
);
INSERT INTO "bursts" VALUES(0,1,0,0.0,0.93564,0.0,14,0,NULL,4203188232);
INSERT INTO "bursts" VALUES(1,1,0,0.93564,0.93564,3.0e-07,14,14,NULL,1429209691);
INSERT INTO "bursts" VALUES(2,1,0,1.87128,0.93564,1.5e-07,14,0,NULL,3182779136);
INSERT INTO "bursts" VALUES(3,1,0,2.80692,0.93564,2.25e-07,14,0,NULL,3527893448);
INSERT INTO "bursts" VALUES(4,1,0,3.74256,0.93564,2.625e-07,14,14,NULL,184197175);
INSERT INTO "bursts" VALUES(5,1,0,4.6782,0.93564,2.4375e-07,14,0,NULL,3921432584);
INSERT INTO "bursts" VALUES(6,1,0,5.61384000000000060737e+00,0.93564,2.53125e-07,14,12,NULL,4099880144);
INSERT INTO "bursts" VALUES(7,1,0,6.54948000000000085663e+00,0.93564,2.484375e-07,14,4,NULL,3168540675);
INSERT INTO "bursts" VALUES(8,1,0,7.48512000000000110588e+00,2.61088000000000031164e+00,2.48468907969945322308e-07,448,143,NULL,359625932);
INSERT INTO "bursts" VALUES(9,1,0,1.00960000000000018618e+01,2.61088000000000031164e+00,2.53719905315316906135e-07,448,335,NULL,3304409001);
INSERT INTO "bursts" VALUES(10,1,0,1.27068800000000017293e+01,3.52956000000000047478e+00,2.56284905403056625515e-07,686,632,NULL,2758028987);
INSERT INTO "bursts" VALUES(11,1,0,16.23644,1.05530000000000012683e+00,2.46945844295795852727e-07,45,13,NULL,399672423);
INSERT INTO "bursts" VALUES(12,1,1,17.29174,1.77712,2.47653341759159122516e-07,232,52,NULL,290578590);
INSERT INTO "bursts" VALUES(13,1,1,19.06886,2.20558000000000031803e+00,2.56555825292211078856e-07,343,321,NULL,3718040310);
CREATE TABLE events (
    time_s REAL NOT NULL,
    kind TEXT NOT NULL,
    message TEXT NOT NULL
);
CREATE TABLE points (  -- finished ones, as they were reported
    point INTEGER PRIMARY KEY,
    summary TEXT NOT NULL,  -- JSON
    checksum INTEGER NOT NULL
);
INSERT INTO "points" VALUES(0,'{"settings": {"coil": 0.0}, "status": "ok", "pulses": 1739, "bursts": 12, "midpoint": {"value": 2.508720731279262e-07, "se": 2.043405532757065e-10, "ci95": [2.5047157300292484e-07, 2.5127257325292755e-07]}, "width": {"value": 1.277750819605857e-08, "se": 6.247655042077342e-10, "ci95": [1.1609835149431651e-08, 1.4062621354992832e-08]}, "a": {"value": 241392901.12228882, "se": 11803080.480774453, "ci95": [218259288.4733432, 264526513.77123445]}, "b": {"value": -60.92525046349476, "se": 2.9963308351164186, "ci95": [-66.79795098608977, -55.05254994089976]}, "deviance": 6.2562017434967565, "warnings": [], "error": null, "error_code": null, "link": "cloglog", "unit": "A", "wander": null, "readout": {"false_rate": 0.0, "miss_rate": 0.0}, "readings": {}, "set_aside": [], "simulated": true}',1871085112);
CREATE TABLE run (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL  -- JSON
);
INSERT INTO "run" VALUES('campaign_text','""');
INSERT INTO "run" VALUES('campaign_path','null');
INSERT INTO "run" VALUES('settings','{"name": "reference", "rig": {"kind": "simulated", "generator": null, "counter": null, "bias_resistance": null, "attenuation": 0.0, "timeout": 5.0, "retries": 5, "visa_library": "@py", "burst_overhead": 0.8816, "resolution": null}, "pulse": {"width": 0.0001, "period": 0.00386}, "limits": {"max_current": null}, "model": "cloglog", "search": {"interval": [0.0, 3e-07], "method": "published", "pulses": null, "first_step": null, "estimate": "I", "expected_width": null, "levels": 31}, "follow_up": {"criterion": "d-optimal", "schedule": "cost-aware", "first_pulses": 50, "growth": 0.1}, "stop": {"width_precision": 0.05, "midpoint_precision": null, "max_pulses": null, "max_time": null}, "readout": {"false_rate": 0.0, "miss_rate": 0.0}, "sweep": [{"name": "coil", "values": [0.0, 0.0001, 0.0002], "unit": "A", "every": null, "instrument": null}], "simulation": {"junction": {"model": "cloglog", "midpoint": 2.5085e-07, "width": 1.284e-08, "critical_current": null, "capacitance": null, "temperature": null, "squid": null, "drift": 0.0, "jumps": [], "heating": 0.0, "false_rate": null, "miss_rate": null}}}');
INSERT INTO "run" VALUES('seed','1');
INSERT INTO "run" VALUES('version','"0.1.0"');
INSERT INTO "run" VALUES('started','"2026-12-21T10:53:04.896+00:00"');
INSERT INTO "run" VALUES('dry_run','false');
INSERT INTO "run" VALUES('own_rig','false');
INSERT INTO "run" VALUES('simulated','true');
INSERT INTO "run" VALUES('status','"interrupted"');
INSERT INTO "run" VALUES('error','"KeyboardInterrupt()"');
CREATE TABLE sittings (  -- the first start, and each resume that reached the instruments
    sitting INTEGER PRIMARY KEY,
    started TEXT NOT NULL,
    version TEXT NOT NULL,
    levels TEXT NOT NULL,  -- JSON
    instruments TEXT NOT NULL  -- JSON
);
INSERT INTO "sittings" VALUES(1,'2026-12-21T10:53:04.902+00:00','0.1.0','{"step": 0.0, "smallest": 0.0, "digits": null, "amperes_per_volt": 1.0}','{"junction": {"identity": "simulated junction", "settings": {"midpoint": 2.5085e-07, "width": 1.284e-08}}}');
COMMIT;
