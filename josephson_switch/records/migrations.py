"""From format 1 to today's. Reading converts in memory; only resuming changes the record."""

from __future__ import annotations

import sqlite3
from typing import Any

from josephson_switch.records.schema import FORMAT_VERSION


def upgrade_rows(rows: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A burst had no warnings."""
    return rows | {"bursts": [(*row, None) for row in rows["bursts"]]}


def upgrade_database(database: sqlite3.Connection) -> None:
    """Whole or not at all. The stored settings and points stay as they were written."""
    if database.execute("PRAGMA user_version").fetchone()[0] == 1:
        database.executescript(
            "BEGIN; ALTER TABLE bursts ADD COLUMN warnings TEXT;"
            f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT"
        )
