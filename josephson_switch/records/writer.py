"""Writes a run's database. A burst is on disk before the call that adds it returns."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from josephson_switch.campaign.settings import Campaign
from josephson_switch.errors import StorageError
from josephson_switch.levels import Levels
from josephson_switch.records import schema
from josephson_switch.records.folder import DRAFT
from josephson_switch.records.migrations import upgrade_database
from josephson_switch.records.places import shared_place
from josephson_switch.rig import Burst
from josephson_switch.summary import PointSummary, RunStatus
from josephson_switch.version import __version__


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def _cannot_write(folder: Path, error: Exception, lost: str = "") -> StorageError:
    return StorageError(
        f"{folder}: the record cannot be written ({error}); the disk may be full. The run was "
        f"stopped, and every earlier burst is safe.{lost} Free some space, then continue with "
        f"`jswitch resume {folder}`."
    )


def create_record(
    folder: Path, campaign: Campaign, seed: int, *, dry_run: bool, own_rig: bool, simulated: bool
) -> None:
    """The database appears whole or not at all."""
    facts = {
        "campaign_text": campaign.text,
        "campaign_path": campaign.path and str(campaign.path),
        # With every default filled in, so that a later release cannot reinterpret the text.
        "settings": campaign.model_dump(mode="json"),
        "seed": seed,
        "version": __version__,
        "started": _now(),
        "dry_run": dry_run,
        "own_rig": own_rig,
        "simulated": simulated,
        "status": "running",
        "error": None,
    }
    draft = folder / DRAFT
    try:
        for leftover in folder.glob(f"{DRAFT}*"):
            leftover.unlink()
        with closing(sqlite3.connect(draft)) as database:
            database.executescript(
                f"BEGIN; PRAGMA application_id = {schema.APPLICATION_ID};"
                f"PRAGMA user_version = {schema.FORMAT_VERSION}; {schema.TABLES}"
            )
            rows = [(key, json.dumps(value)) for key, value in facts.items()]
            database.executemany("INSERT INTO run VALUES (?, ?)", rows)
            database.commit()
        draft.rename(folder / schema.DATABASE)
    except (OSError, sqlite3.Error) as error:
        raise StorageError(
            f"{folder}: the record cannot be created ({error}). Nothing was measured. Free some "
            "space, or choose another place with --out."
        ) from error
    for entry in (folder, folder.parent):
        _flush_folder(entry)


def _flush_folder(folder: Path) -> None:
    """Makes new names survive a power cut. Windows neither needs nor allows this."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class RecordWriter:
    """For the process that holds the folder's lock."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.shared_place = shared_place(folder.resolve())
        try:
            self._database = sqlite3.connect(
                folder / schema.DATABASE, isolation_level=None, timeout=30
            )
            # A write-ahead log costs one flush for each burst, and readers never block it.
            journal = "TRUNCATE" if self.shared_place else "WAL"
            self._database.executescript(
                f"PRAGMA journal_mode = {journal}; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON"
            )
            upgrade_database(self._database)
            self._bursts, self._points, self._segment = (
                self._database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
                for table in ("bursts", "points", "sittings")
            )
        except sqlite3.Error as error:
            raise _cannot_write(folder, error) from error

    def close(self) -> None:
        """Leaves a single file, unless a reader is busy or the disk is full; nothing is lost."""
        for statement in (
            "busy_timeout = 200",
            "wal_checkpoint(TRUNCATE)",
            "journal_mode = DELETE",
        ):
            with suppress(sqlite3.Error):
                self._database.execute(f"PRAGMA {statement}")
        self._database.close()

    def _execute(self, statement: str, *values: Any, lost: str = "") -> None:
        try:
            self._database.execute(statement, values)
        except sqlite3.Error as error:
            raise _cannot_write(self._folder, error, lost) from error

    def set_status(self, status: RunStatus, error: str | None = None) -> None:
        self._execute(
            "REPLACE INTO run VALUES ('status', ?), ('error', ?)",
            json.dumps(status),
            json.dumps(error),
        )

    def add_segment(self, levels: Levels, instruments: Mapping[str, Any], simulated: bool) -> None:
        self._execute("REPLACE INTO run VALUES ('simulated', ?)", json.dumps(simulated))
        self._segment += 1
        self._execute(
            "INSERT INTO sittings VALUES (?, ?, ?, ?, ?)",
            self._segment,
            _now(),
            __version__,
            json.dumps(asdict(levels)),
            json.dumps(instruments, default=str),
        )

    def add_burst(self, point: int, burst: Burst) -> None:
        self._execute(
            "INSERT INTO bursts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            self._bursts,
            self._segment,
            point,
            burst.start,
            burst.duration,
            burst.current,
            burst.pulses,
            burst.switches,
            json.dumps(dict(burst.readings), default=float) if burst.readings else None,
            schema.burst_checksum(self._bursts, point, burst),
            json.dumps([found.to_dict() for found in burst.warnings]) if burst.warnings else None,
            lost=f" The last one ({burst.switches} of {burst.pulses} pulses at "
            f"{burst.current!r} A) was not stored.",
        )
        self._bursts += 1

    def add_points(self, finished: Sequence[PointSummary]) -> Sequence[PointSummary]:
        """Stores those of the campaign's finished points that are new, and returns them."""
        new = finished[self._points :]
        for point in new:
            text = json.dumps(point.to_dict())
            # No flush of its own: the next burst's covers it, and the bursts can give it again.
            self._execute("PRAGMA synchronous = NORMAL")
            try:
                row = (self._points, text, schema.text_checksum(text))
                self._execute("INSERT INTO points VALUES (?, ?, ?)", *row)
            finally:
                self._execute("PRAGMA synchronous = FULL")
            self._points += 1
        return new

    def add_event(self, time: float, kind: str, message: str) -> None:
        storable = message.encode("utf-8", "backslashreplace").decode("utf-8")
        self._execute("INSERT INTO events VALUES (?, ?, ?)", time, kind, storable)
