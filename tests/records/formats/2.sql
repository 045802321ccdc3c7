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
    checksum INTEGER NOT NULL,
    warnings TEXT,  -- JSON
    currents BLOB  -- of ramps: each switching current in amperes, as a little-endian double
);
INSERT INTO "bursts" VALUES(0,1,0,0.0,0.93564,0.0,14,0,NULL,4203188232,NULL,NULL);
INSERT INTO "bursts" VALUES(1,1,0,0.93564,0.93564,3.0e-07,14,14,NULL,1429209691,NULL,NULL);
INSERT INTO "bursts" VALUES(2,1,0,1.87128,0.93564,1.5e-07,14,0,NULL,3182779136,NULL,NULL);
INSERT INTO "bursts" VALUES(3,1,0,2.80692,0.93564,2.25e-07,14,0,NULL,3527893448,NULL,NULL);
INSERT INTO "bursts" VALUES(4,1,0,3.74256,0.93564,2.625e-07,14,14,NULL,184197175,NULL,NULL);
INSERT INTO "bursts" VALUES(5,1,0,4.6782,0.93564,2.4375e-07,14,0,NULL,3921432584,NULL,NULL);
INSERT INTO "bursts" VALUES(6,1,0,5.61384000000000060737e+00,0.93564,2.53125e-07,14,12,NULL,4099880144,NULL,NULL);
INSERT INTO "bursts" VALUES(7,1,0,6.54948000000000085663e+00,0.93564,2.484375e-07,14,4,NULL,3168540675,NULL,NULL);
INSERT INTO "bursts" VALUES(8,1,0,7.48512000000000110588e+00,1.35638000000000014111e+00,2.48468907969945322308e-07,123,49,NULL,3112353285,NULL,NULL);
INSERT INTO "bursts" VALUES(9,1,0,8.84150000000000169109e+00,1.35638000000000014111e+00,2.53719905315316906135e-07,123,91,NULL,2683114971,NULL,NULL);
INSERT INTO "bursts" VALUES(10,1,0,1.01978800000000013881e+01,1.12092000000000013848e+00,3.0e-07,62,62,NULL,1961057768,NULL,NULL);
INSERT INTO "bursts" VALUES(11,1,0,1.13188000000000013047e+01,1.3834,2.5033422601770751101e-07,130,65,NULL,3481261226,NULL,NULL);
INSERT INTO "bursts" VALUES(12,1,0,1.27022000000000012676e+01,1.83502,2.56389920960721e-07,247,239,NULL,464287190,NULL,NULL);
INSERT INTO "bursts" VALUES(13,1,0,1.45372200000000013626e+01,2.5607,2.42719144545355715075e-07,435,47,NULL,856664418,NULL,NULL);
INSERT INTO "bursts" VALUES(14,1,0,1.70979200000000020054e+01,1.13636,2.41986146686145e-07,66,7,NULL,2777076307,NULL,NULL);
INSERT INTO "bursts" VALUES(15,1,1,1.82342800000000018201e+01,1.3834,2.50359511177166257759e-07,130,56,NULL,3408666805,NULL,NULL);
INSERT INTO "bursts" VALUES(16,1,1,19.61768,3.31726,2.43419194718348187787e-07,631,71,NULL,1678923151,NULL,NULL);
INSERT INTO "bursts" VALUES(17,1,1,22.93494,1.32550000000000012256e+00,2.56948059645673556553e-07,115,109,NULL,3824145022,NULL,NULL);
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
INSERT INTO "points" VALUES(0,'{"settings": {"coil": 0.0}, "status": "ok", "pulses": 1298, "bursts": 15, "midpoint": {"value": 2.5035951117716626e-07, "se": 3.537364307929712e-10, "ci95": [2.4962882121575057e-07, 2.5103041309281015e-07]}, "width": {"value": 1.2766977586784688e-08, "se": 6.203012549042166e-10, "ci95": [1.1688768100385035e-08, 1.4683121699470134e-08]}, "q10": {"value": 2.4239246548501105e-07, "se": 5.566478525629845e-10, "ci95": [2.405667114291002e-07, 2.433331227422778e-07]}, "q90": {"value": 2.5515944307179574e-07, "se": 2.615112349592746e-10, "ci95": [2.546531428195302e-07, 2.557015163434291e-07]}, "a": {"value": 243760113.73497733, "se": 11328870.542191362, "ci95": [221555935.4867655, 265964291.98318917]}, "b": {"value": -61.36312154414909, "se": 2.851022622964508, "ci95": [-66.95102320426844, -55.77521988402974]}, "deviance": 10.057020953306068, "warnings": [], "error": null, "error_code": null, "link": "cloglog", "shape": "measured", "unchecked_rates": [], "unit": "A", "wander": null, "readout": {"false_rate": 0.0, "miss_rate": 0.0}, "readings": {}, "set_aside": [], "simulated": true, "copied_from": null, "tests": {"chi2": 1.144041397909775, "freedom": 3, "p_values": {"overdispersion": 0.7664543393458142, "drift": 0.5, "shape": 0.062435933825090356}}}',1718803865);
CREATE TABLE run (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL  -- JSON
);
INSERT INTO "run" VALUES('campaign_text','""');
INSERT INTO "run" VALUES('campaign_path','null');
INSERT INTO "run" VALUES('settings','{"name": "reference", "notes": "", "factor": null, "rig": {"kind": "simulated", "generator": null, "counter": null, "bias_resistance": null, "attenuation": 0.0, "timeout": 5.0, "retries": 5, "visa_library": "@py", "burst_overhead": 0.8816, "stage_cost": null, "resolution": null}, "ramp": null, "pulse": {"width": 0.0001, "period": 0.00386, "edge": null, "hold": null}, "limits": {"max_current": null}, "model": "cloglog", "search": {"interval": [0.0, 3e-07], "method": "published", "pulses": null, "first_step": null, "estimate": "I", "expected_width": null, "levels": 31}, "follow_up": {"criterion": "quantiles", "schedule": "cost-aware", "first_pulses": 50, "growth": 0.1}, "stop": {"width_precision": 0.05, "midpoint_precision": null, "max_pulses": null, "max_time": null}, "readout": {"false_rate": 0.0, "miss_rate": 0.0, "check": true}, "sweep": [{"name": "coil", "values": [0.0, 0.001], "unit": "A", "every": null, "instrument": null}], "monitor": [], "simulation": {"junction": {"model": "cloglog", "midpoint": 2.5085e-07, "width": 1.284e-08, "critical_current": null, "capacitance": null, "temperature": null, "squid": null, "gate": null, "diode": 0.0, "drift": 0.0, "jumps": [], "heating": 0.0, "cooling_time": null, "bias_noise": 0.0, "poisoning": null, "false_rate": null, "miss_rate": null}, "delay": null}}');
INSERT INTO "run" VALUES('seed','1');
INSERT INTO "run" VALUES('version','"0.2.0"');
INSERT INTO "run" VALUES('started','"2026-12-23T03:19:33.399+00:00"');
INSERT INTO "run" VALUES('dry_run','false');
INSERT INTO "run" VALUES('own_rig','false');
INSERT INTO "run" VALUES('simulated','true');
INSERT INTO "run" VALUES('status','"interrupted"');
INSERT INTO "run" VALUES('error','"KeyboardInterrupt()"');
CREATE TABLE sittings (  -- segments: the start, and each resume that reached the instruments
    sitting INTEGER PRIMARY KEY,
    started TEXT NOT NULL,
    version TEXT NOT NULL,
    levels TEXT NOT NULL,  -- JSON
    instruments TEXT NOT NULL  -- JSON
);
INSERT INTO "sittings" VALUES(1,'2026-12-23T03:19:33.405+00:00','0.2.0','{"step": 0.0, "smallest": 0.0, "digits": null, "amperes_per_volt": 1.0}','{"junction": {"identity": "simulated junction", "settings": {"midpoint": 2.5085e-07, "width": 1.284e-08}}}');
COMMIT;
