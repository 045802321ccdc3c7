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
INSERT INTO "bursts" VALUES(0,1,0,0.0,0.0,1000.0,5,0,NULL,374356997,NULL,NULL);
INSERT INTO "bursts" VALUES(1,1,0,0.0,0.0,1.0,5,5,NULL,2467476486,NULL,NULL);
INSERT INTO "bursts" VALUES(2,1,0,0.0,0.0,500.0,5,0,NULL,969341462,NULL,NULL);
INSERT INTO "bursts" VALUES(3,1,0,0.0,0.0,250.0,5,0,NULL,1855060880,NULL,NULL);
INSERT INTO "bursts" VALUES(4,1,0,0.0,0.0,126.0,5,3,NULL,3112970425,NULL,NULL);
INSERT INTO "bursts" VALUES(5,1,0,0.0,0.0,188.0,5,0,NULL,2056884010,NULL,NULL);
INSERT INTO "bursts" VALUES(6,1,0,0.0,0.0,64.0,5,5,NULL,2906922855,NULL,NULL);
INSERT INTO "bursts" VALUES(7,1,0,0.0,0.0,157.0,5,1,NULL,3964153546,NULL,NULL);
INSERT INTO "bursts" VALUES(8,1,0,0.0,0.0,155.0,27,9,NULL,4183657042,NULL,NULL);
INSERT INTO "bursts" VALUES(9,1,0,0.0,0.0,113.0,27,13,NULL,4124176243,NULL,NULL);
INSERT INTO "bursts" VALUES(10,1,0,0.0,0.0,169.0,23,2,NULL,1682864497,NULL,NULL);
INSERT INTO "bursts" VALUES(11,1,0,0.0,0.0,76.0,45,38,NULL,3126975416,NULL,NULL);
INSERT INTO "bursts" VALUES(12,1,0,0.0,0.0,169.0,23,2,NULL,691016067,NULL,NULL);
INSERT INTO "bursts" VALUES(13,1,0,0.0,0.0,160.0,29,4,NULL,2738340346,NULL,NULL);
INSERT INTO "bursts" VALUES(14,1,0,0.0,0.0,81.0,58,53,NULL,887556811,NULL,NULL);
INSERT INTO "bursts" VALUES(15,1,0,0.0,0.0,160.0,28,0,NULL,1188261433,NULL,NULL);
INSERT INTO "bursts" VALUES(16,1,1,0.0,0.0,146.0,10,4,NULL,869600971,NULL,NULL);
INSERT INTO "bursts" VALUES(17,1,1,0.0,0.0,110.0,10,4,NULL,2976581350,NULL,NULL);
INSERT INTO "bursts" VALUES(18,1,1,0.0,0.0,56.0,20,16,NULL,3294378587,NULL,NULL);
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
INSERT INTO "points" VALUES(0,'{"settings": {"repeat": 0.0}, "status": "ok", "pulses": 300, "bursts": 16, "midpoint": {"value": 120.33932064098002, "se": 3.6216549817936445, "ci95": [113.15870793791235, 127.39800767119743]}, "width": {"value": 92.49538488661973, "se": 9.099226569529666, "ci95": [76.87227429262477, 113.30723824814248]}, "q10": null, "q90": null, "a": {"value": -0.04750992884735954, "se": 0.004673785696597435, "ci95": [-0.05716559312326795, -0.03878348129047686]}, "b": {"value": 5.7173125611925455, "se": 0.5997884978149974, "ci95": [4.541748707133769, 6.8928764152513216]}, "deviance": 17.882529642996158, "warnings": [], "error": null, "error_code": null, "link": "logit", "shape": "assumed", "unchecked_rates": [], "unit": "USD", "words": {"level": "extra cost", "levels": "levels", "symbol": "x", "unit": "USD", "trial": "trial", "trials": "trials", "response": "would still go", "responses": "responses", "burst": "batch", "bursts": "batches", "subject": "subject", "midpoint": "midpoint", "is_timed": false, "has_bench": false, "is_factor": true, "is_falling": true}, "wander": null, "readout": {"false_rate": 0.0, "miss_rate": 0.0}, "readings": {}, "set_aside": [], "simulated": true, "copied_from": null, "tests": {"chi2": 0.0, "freedom": 0, "p_values": {}}}',3334221690);
CREATE TABLE run (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL  -- JSON
);
INSERT INTO "run" VALUES('campaign_text','""');
INSERT INTO "run" VALUES('campaign_path','null');
INSERT INTO "run" VALUES('settings','{"name": "survey", "notes": "", "factor": {"name": "extra cost", "unit": "USD", "response": "would still go", "direction": "falling", "step": 1.0}, "rig": {"kind": "simulated", "generator": null, "counter": null, "bias_resistance": null, "attenuation": 0.0, "timeout": 5.0, "retries": 5, "visa_library": "@py", "burst_overhead": null, "stage_cost": 2.0, "resolution": null}, "ramp": null, "pulse": {"width": 1e-30, "period": 1.0, "edge": null, "hold": null}, "limits": {"max_current": null}, "model": "logit", "search": {"interval": [1.0, 1000.0], "method": "published", "pulses": 5, "first_step": null, "estimate": "I", "expected_width": null, "levels": 31}, "follow_up": {"criterion": "quantiles", "schedule": "cost-aware", "first_pulses": 50, "growth": 0.1}, "stop": {"width_precision": null, "midpoint_precision": null, "max_pulses": 300, "max_time": null}, "readout": {"false_rate": 0.0, "miss_rate": 0.0, "check": true}, "sweep": [{"name": "repeat", "values": [0.0, 1.0], "unit": "", "every": null, "instrument": null}], "monitor": [], "simulation": {"junction": {"model": "logit", "midpoint": 120.0, "width": 110.0, "critical_current": null, "capacitance": null, "temperature": null, "squid": null, "gate": null, "diode": 0.0, "drift": 0.0, "jumps": [], "heating": 0.0, "cooling_time": null, "bias_noise": 0.0, "poisoning": null, "false_rate": null, "miss_rate": null}, "delay": null}}');
INSERT INTO "run" VALUES('seed','1');
INSERT INTO "run" VALUES('version','"0.2.0"');
INSERT INTO "run" VALUES('started','"2026-12-23T03:19:33.456+00:00"');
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
INSERT INTO "sittings" VALUES(1,'2026-12-23T03:19:33.460+00:00','0.2.0','{"step": 1.0, "smallest": -1000.0, "digits": null, "amperes_per_volt": 1.0}','{"junction": {"identity": "simulated junction", "settings": {"model": "logit", "midpoint": 120.0, "width": 110.0}}}');
COMMIT;
