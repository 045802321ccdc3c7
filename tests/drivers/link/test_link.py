import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
import pyvisa
from filelock import Timeout

from josephson_drivers.link import locks
from josephson_switch.errors import InstrumentError
from josephson_switch.rig import Request
from tests.drivers.benches import bench_campaign, rehearsal


@pytest.mark.skipif(sys.platform == "win32", reason="no pseudo-terminals")
def test_an_alias_of_a_serial_port_gets_the_serial_terminator(monkeypatch):
    campaign = bench_campaign(counter="srs-sr400", rig={"visa_library": "@ivi"})
    with rehearsal(campaign, serial=["counter"]) as bench:
        addresses, look_up = bench.bench.addresses, pyvisa.ResourceManager.resource_info

        def with_alias(manager, name, *arguments, **options):
            name = addresses["counter"] if name == "COM3" else name
            return look_up(manager, name, *arguments, **options)

        monkeypatch.setattr(pyvisa.ResourceManager, "resource_info", with_alias)
        with bench.rig(campaign.with_addresses(addresses | {"counter": "COM3"})) as rig:
            assert rig.fire(Request(300e-9, 10)).switches == 10
        assert not bench.notes


def test_on_windows_the_locks_folder_is_opened_to_all_users(monkeypatch, tmp_path):
    commands = []
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    monkeypatch.setattr(locks, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(locks.subprocess, "run", lambda command, **_: commands.append(command))
    lock = locks.BenchLock()
    lock.take("one", "The generator")
    lock.take("two", "The counter")
    lock.release()
    (command,) = commands
    assert command[0].endswith("icacls.exe")
    assert command[1:] == [str(*tmp_path.iterdir()), "/grant", "*S-1-5-32-545:(OI)(CI)M"]


def test_a_lock_that_may_not_be_opened_is_not_called_held(monkeypatch, tmp_path):
    def held(**_):
        raise Timeout("lock")

    def denied(*_):
        raise PermissionError

    monkeypatch.setenv("PROGRAMDATA", str(tmp_path))
    monkeypatch.setattr(locks, "FileLock", lambda *_, **__: SimpleNamespace(acquire=held))
    monkeypatch.setattr(locks, "os", SimpleNamespace(**vars(os) | {"open": denied}))
    with pytest.raises(InstrumentError, match=r"access to .*\.lock is denied"):
        locks.BenchLock().take("one", "The generator")


def test_the_released_names_are_there_when_the_drivers_are_imported_first():
    code = "import josephson_drivers; from josephson_drivers.link import Link, LinkSettings"
    subprocess.run([sys.executable, "-c", code], check=True)
