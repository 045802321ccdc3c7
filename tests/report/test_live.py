"""The live report's process, beside real runs."""

import subprocess
import sys
import time

import pytest

from josephson_switch import run_campaign
from josephson_switch.report.live import LiveReport
from tests.support import reference_campaign

PARENT = """
import subprocess, sys, time
from josephson_switch.report.live import LiveReport

# The writer shares this process's output, so that the test sees it end.
subprocess.DEVNULL = None
with LiveReport(sys.argv[1], interval=600):
    print("open", flush=True)
    time.sleep(600)
"""


def wait_for(condition):
    deadline = time.monotonic() + 240  # the writer gives way to every other process
    while not condition():
        assert time.monotonic() < deadline, "the page was not written"
        time.sleep(0.05)


def test_the_page_follows_the_record_and_the_final_report_stays(tmp_path):
    folder = tmp_path / "a run"
    page = folder / "report.html"
    # A curve outside the interval makes the shortest page.
    campaign = reference_campaign(name="followed", search={"interval": ["0 nA", "100 nA"]})
    with LiveReport(folder, interval=0.05) as live:  # before there is a record to read
        writer = live._writer
        run_campaign(campaign, out=folder, seed=1)
        for _ in range(2):
            page.unlink(missing_ok=True)
            wait_for(page.exists)
        assert "<h1>followed</h1>" in page.read_text(encoding="utf-8")
    assert writer.poll() is not None
    assert not list(folder.glob(".report*"))


def test_a_short_run_leaves_nothing_behind(tmp_path):
    with pytest.raises(KeyError), LiveReport(tmp_path) as live:
        writer = live._writer
        raise KeyError
    assert writer.poll() is not None
    assert not list(tmp_path.iterdir())


def test_the_writer_ends_when_its_parent_is_killed(tmp_path):
    with subprocess.Popen([sys.executable, "-c", PARENT, tmp_path], stdout=subprocess.PIPE) as run:
        assert run.stdout.readline().strip() == b"open"
        run.kill()
        assert run.communicate(timeout=120)[0] == b""  # returns once nobody holds the pipe


def test_a_writer_that_cannot_start_does_not_fail_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with LiveReport(tmp_path) as live:
        assert live._writer is None


def test_nothing_slow_is_imported_to_wait():
    script = "import sys, josephson_switch.report.live; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"False"
