"""From format 1 to today's. Reading converts in memory; only resuming changes the record."""

from __future__ import annotations

import json
import sqlite3
from typing import Any

from josephson_switch.records.schema import FORMAT_VERSION


def upgrade_rows(rows: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A burst had neither warnings nor switching currents."""
    facts = dict(rows["run"])
    if "settings" in facts:
        facts["settings"] = json.dumps(_upgraded_settings(json.loads(facts["settings"])))
    return rows | {
        "run": list(facts.items()),
        "bursts": [(*row, None, None) for row in rows["bursts"]],
    }


def _upgraded_settings(settings: dict[str, Any]) -> dict[str, Any]:
    for axis in settings["sweep"]:
        if axis["instrument"] and axis["unit"] != "K":  # a source stored these, but ignored them
            axis["instrument"] |= {"settle_time": 0.0, "settle_timeout": None}
        elif not axis["instrument"] and axis["name"] in ("polarity", "pulse_period"):
            axis["instrument"] = {"model": "python"}  # these names were not yet built in
    return settings


def upgrade_database(database: sqlite3.Connection) -> None:
    """Whole or not at all. The stored bursts and points stay as they were written."""
    if database.execute("PRAGMA user_version").fetchone()[0] != 1:
        return
    (stored,) = database.execute("SELECT value FROM run WHERE key = 'settings'").fetchone()
    settings = json.dumps(_upgraded_settings(json.loads(stored)))
    database.execute("BEGIN")
    database.execute("ALTER TABLE bursts ADD COLUMN warnings TEXT")
    database.execute("ALTER TABLE bursts ADD COLUMN currents BLOB")
    database.execute("UPDATE run SET value = ? WHERE key = 'settings'", (settings,))
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    database.execute("COMMIT")
