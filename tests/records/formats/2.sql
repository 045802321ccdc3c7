PRAGMA application_id = 1246975828;
PRAGMA user_version = 2;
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
INSERT INTO "bursts" VALUES(8,1,0,7.48512000000000110588e+00,1.35638000000000014111e+00,2.48468907969945322308e-07,123,49,NULL,3112353285);
INSERT INTO "bursts" VALUES(9,1,0,8.84150000000000169109e+00,1.35638000000000014111e+00,2.53719905315316906135e-07,123,91,NULL,2683114971);
INSERT INTO "bursts" VALUES(10,1,0,1.01978800000000013881e+01,1.12092000000000013848e+00,3.0e-07,62,62,NULL,1961057768);
INSERT INTO "bursts" VALUES(11,1,0,1.13188000000000013047e+01,1.46060000000000012043e+00,2.50330274217887929939e-07,150,75,NULL,2810709082);
INSERT INTO "bursts" VALUES(12,1,0,12.7794,1.32550000000000012256e+00,2.39678052259375690071e-07,115,1,NULL,2953498908);
INSERT INTO "bursts" VALUES(13,1,0,14.1049,1.80028,2.56294595511126328487e-07,238,217,NULL,3434354379);
INSERT INTO "bursts" VALUES(14,1,0,1.59051800000000014283e+01,1.72694,2.43376574458217043747e-07,219,29,NULL,670647244);
INSERT INTO "bursts" VALUES(15,1,1,17.63212,1.79642000000000012782e+00,2.44488907796521401263e-07,237,39,NULL,1757530879);
INSERT INTO "bursts" VALUES(16,1,1,19.42854,2.0164400000000002322e+00,2.56006517904150541738e-07,294,263,NULL,12665109);
INSERT INTO "bursts" VALUES(17,1,1,21.44498,1.46060000000000012043e+00,2.50640127727116332782e-07,150,66,NULL,974833701);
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
INSERT INTO "points" VALUES(0,'{"settings": {"coil": 0.0}, "status": "ok", "pulses": 1142, "bursts": 15, "midpoint": {"value": 2.5022932522888447e-07, "se": 3.866170374484379e-10, "ci95": [2.4943345021700576e-07, 2.5097566902059354e-07]}, "width": {"value": 1.2968619285007485e-08, "se": 6.006324292098749e-10, "ci95": [1.1896526724325288e-08, 1.446505716420384e-08]}, "q10": {"value": 2.4307097598391835e-07, "se": 4.789252451947572e-10, "ci95": [2.4189705530057194e-07, 2.4392403500454714e-07]}, "q90": {"value": 2.5603959526892584e-07, "se": 3.503879164479123e-10, "ci95": [2.554117679086164e-07, 2.5693796840097397e-07]}, "a": {"value": 229845017.74640858, "se": 12402358.337724183, "ci95": [205536842.08110914, 254153193.41170803]}, "b": {"value": -57.971939087118926, "se": 3.1293519074657987, "ci95": [-64.10535612070362, -51.83852205353424]}, "deviance": 15.659542080411065, "warnings": [], "error": null, "error_code": null, "link": "cloglog", "shape": "measured", "unchecked_rates": [], "unit": "A", "wander": null, "readout": {"false_rate": 0.0, "miss_rate": 0.0}, "readings": {}, "set_aside": [], "simulated": true}',374631149);
CREATE TABLE run (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL  -- JSON
);
INSERT INTO "run" VALUES('campaign_text','""');
INSERT INTO "run" VALUES('campaign_path','null');
INSERT INTO "run" VALUES('settings','{"name": "reference", "rig": {"kind": "simulated", "generator": null, "counter": null, "bias_resistance": null, "attenuation": 0.0, "timeout": 5.0, "retries": 5, "visa_library": "@py", "burst_overhead": 0.8816, "resolution": null}, "pulse": {"width": 0.0001, "period": 0.00386}, "limits": {"max_current": null}, "model": "cloglog", "search": {"interval": [0.0, 3e-07], "method": "published", "pulses": null, "first_step": null, "estimate": "I", "expected_width": null, "levels": 31}, "follow_up": {"criterion": "quantiles", "schedule": "cost-aware", "first_pulses": 50, "growth": 0.1}, "stop": {"width_precision": 0.05, "midpoint_precision": null, "max_pulses": null, "max_time": null}, "readout": {"false_rate": 0.0, "miss_rate": 0.0, "check": true}, "sweep": [{"name": "coil", "values": [0.0, 0.001], "unit": "A", "every": null, "instrument": null}], "simulation": {"junction": {"model": "cloglog", "midpoint": 2.5085e-07, "width": 1.284e-08, "critical_current": null, "capacitance": null, "temperature": null, "squid": null, "drift": 0.0, "jumps": [], "heating": 0.0, "bias_noise": 0.0, "poisoning": null, "false_rate": null, "miss_rate": null}}}');
INSERT INTO "run" VALUES('seed','1');
INSERT INTO "run" VALUES('version','"0.1.0"');
INSERT INTO "run" VALUES('started','"2026-12-23T01:34:26.322+00:00"');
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
INSERT INTO "sittings" VALUES(1,'2026-12-23T01:34:26.332+00:00','0.1.0','{"step": 0.0, "smallest": 0.0, "digits": null, "amperes_per_volt": 1.0}','{"junction": {"identity": "simulated junction", "settings": {"midpoint": 2.5085e-07, "width": 1.284e-08}}}');
COMMIT;
