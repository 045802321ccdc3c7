"""Keeps two runs on one PC away from the same instrument."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from josephson_switch.errors import InstrumentError


def _lock_folder() -> Path:
    # Not the temporary folder where there is a choice: that differs between users and shells.
    shared = Path(os.environ.get("PROGRAMDATA", "/tmp"))
    folder = (shared if shared.is_dir() else Path(tempfile.gettempdir())) / "josephson-switch-locks"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):  # another user's folder is open to all already
        folder.chmod(0o777)
    return folder


class BenchLock:
    """The operating system lets go when the process dies, so no lock is ever stale."""

    def __init__(self) -> None:
        self._held: dict[str, BaseFileLock] = {}

    def take(self, key: str, label: str) -> None:
        if key in self._held:
            return
        name = hashlib.sha256(key.encode(errors="replace")).hexdigest()[:32]
        try:
            lock = FileLock(_lock_folder() / f"{name}.lock", mode=0o666, thread_local=False)
            lock.acquire(blocking=False)
        except Timeout:
            raise InstrumentError(
                f"{label} is in use by another run on this PC. Wait for that run, or stop it."
            ) from None
        except OSError as error:
            raise InstrumentError(
                f"{label} cannot be reserved for this run: {error}. Make that folder writable."
            ) from None
        self._held[key] = lock

    def release(self) -> None:
        while self._held:
            with suppress(OSError):
                self._held.popitem()[1].release()
