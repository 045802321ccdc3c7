"""Keeps two runs on one PC away from the same instrument."""

import hashlib
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from josephson_switch.errors import InstrumentError

_ALL_USERS_MAY_MODIFY = "*S-1-5-32-545:(OI)(CI)M"  # by number, as the group's name is translated


def _lock_folder() -> Path:
    # Not the temporary folder where there is a choice: that differs between users and shells.
    shared = Path(os.environ.get("PROGRAMDATA", "/tmp"))
    folder = (shared if shared.is_dir() else Path(tempfile.gettempdir())) / "josephson-switch-locks"
    folder.mkdir(exist_ok=True)
    with suppress(OSError):  # another user's folder is open to all already
        folder.chmod(0o777)
    if sys.platform == "win32":
        _share_on_windows(folder)
    return folder


@cache
def _share_on_windows(folder: Path) -> None:
    """There, chmod sets no permission, and a new file is its maker's alone to write."""
    icacls = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "icacls.exe")
    command = [str(icacls), str(folder), "/grant", _ALL_USERS_MAY_MODIFY]
    with suppress(OSError, subprocess.SubprocessError):  # only the folder's owner may
        subprocess.run(command, capture_output=True, timeout=10, check=False)


def _is_denied(path: Path) -> bool:
    """filelock takes a file that it may not open for one that is held."""
    try:
        os.close(os.open(path, os.O_RDWR))
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


class BenchLock:
    """The operating system lets go when the process dies, so no lock is ever stale."""

    def __init__(self) -> None:
        self._held: dict[str, BaseFileLock] = {}

    def take(self, key: str, label: str) -> None:
        if key in self._held:
            return
        name = hashlib.sha256(key.encode(errors="replace")).hexdigest()[:32]
        try:
            path = _lock_folder() / f"{name}.lock"
            lock = FileLock(path, mode=0o666, thread_local=False)
            lock.acquire(blocking=False)
        except Timeout:
            if _is_denied(path):
                raise InstrumentError(
                    f"{label} cannot be reserved for this run: access to {path} is denied. If no "
                    "other run is using the instrument, have that file's owner delete it, or let "
                    "all users modify its folder."
                ) from None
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
