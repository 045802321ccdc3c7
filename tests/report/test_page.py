"""The report, in a real browser."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from matplotlib.image import imread

from josephson_switch.errors import StorageError
from josephson_switch.records.replace import replacing
from josephson_switch.records.run import Event
from josephson_switch.report.page import write_report
from josephson_switch.stats.counts import Counts
from josephson_switch.summary import Finding
from tests.report.runs import HOSTILE, axis, planned_run, with_point, with_summary


@pytest.fixture(scope="module")
def hostile_run(tmp_path_factory):
    """HTML in every place where a user or an instrument can put text."""
    folder = tmp_path_factory.mktemp("run")
    run = planned_run(
        folder, name=HOSTILE, sweep=[axis("<b>x</b>", "0 mA", "1 mA", 4)], failed=(1,)
    )
    run = replace(
        with_point(run, 3, warnings=(Finding("drift", HOSTILE),)),
        campaign=run.campaign.from_source(f"name: </pre>{HOSTILE}\r\n", None),
        instruments={"counter": {"identity": HOSTILE, "settings": {"input": {"level": 0.1}}}},
        events=(Event(75.0, "fault", HOSTILE),),
    )
    run = with_summary(run, status="failed", error=HOSTILE)
    write_report(run)
    return run


def test_the_page_shows_everything_and_text_stays_text(page, hostile_run):
    page.goto((hostile_run.folder / "report.html").as_uri())
    assert page.inner_text("h1") == HOSTILE
    assert page.evaluate("window.hacked") is None
    assert page.locator("script").count() == 1 and page.locator("b").count() == 0
    for part in ("#error", "#warnings", "#settings", "#instruments", "#events"):
        assert HOSTILE in page.text_content(part), part
    assert page.is_visible("#simulated")
    assert "Point 1: Nothing switched" in page.inner_text("#warnings")
    assert "input.level = 0.1" in page.inner_text("#instruments")
    assert "1 min 15 s" in page.inner_text("#events")

    drawn = page.evaluate(
        "[...document.images].filter(i => i.naturalWidth).map(i => i.closest('figure').id)"
    )
    details = [f"point-3-{name}" for name in ("curve", "search", "convergence", "residuals")]
    assert drawn == ["axis-1", "curves", *details]
    assert page.locator("img").count() == len(drawn)

    midpoint = hostile_run.summary.points[3].midpoint
    shown = re.findall(r"\d+\.\d+", page.inner_text(".estimates tbody tr"))
    expected = np.array([midpoint.value, *midpoint.ci95, midpoint.se]) * 1e9
    assert list(map(float, shown)) == pytest.approx(expected, abs=0.0051)

    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_a_figure_saves_in_each_format(page, hostile_run):
    page.goto((hostile_run.folder / "report.html").as_uri())
    for kind, mark in (("PDF", b"%PDF"), ("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with page.expect_download() as download:
            page.locator("#axis-1 .save").get_by_text(kind).click()
        assert download.value.suggested_filename == f"axis-1.{kind.lower()}"
        assert mark in download.value.path().read_bytes()[:300]
    pixels = imread(download.value.path(), format="png")
    assert pixels.shape[1] == 1920 and 0.005 < (pixels[..., 0] < 0.5).mean() < 0.2


def test_the_page_refreshes_until_the_run_ends(page, tmp_path):
    run = with_summary(planned_run(tmp_path, measured=0), simulated=False)
    run = replace(run, campaign=run.campaign.from_source("# line\n" * 200, None))
    page.clock.install()
    page.goto(write_report(run).as_uri())
    assert not page.is_visible("#simulated") and not page.is_visible("#stale")
    page.click("summary")
    page.evaluate("scrollTo(0, 700)")

    with page.expect_navigation():
        page.clock.set_system_time(datetime.now(UTC) + timedelta(minutes=10))
        page.clock.fast_forward("00:06")
    page.wait_for_selector("#stale")
    assert page.evaluate("document.querySelector('details').open")
    assert 700 <= page.evaluate("scrollY") < 850  # the notice has pushed the text down

    with page.expect_navigation():
        write_report(with_summary(run, status="interrupted"))
        page.clock.fast_forward("00:06")
    page.wait_for_selector("#status.interrupted")
    page.evaluate("window.kept = true")
    page.clock.fast_forward("10:00")
    page.wait_for_timeout(200)
    assert page.evaluate("window.kept") and not page.is_visible("#stale")


def test_ten_thousand_points_make_a_page_under_10_mb(page, tmp_path):
    few = planned_run(tmp_path, sweep=[{"name": "repeat", "values": 97}]).summary.points
    run = planned_run(
        tmp_path,
        sweep=[axis("gate", "0 V", "1 V", 100), axis("coil", "0 A", "1 mA", 100)],
        measured=0,
    )
    drift = (Finding("drift", "The midpoint wandered. " * 10),)
    random = np.random.default_rng(1)

    def counts():
        """Many bursts, and random so that they do not compress."""
        pulses = random.integers(1000, 100_000, 60)
        return Counts.of(random.uniform(230e-9, 270e-9, 60), pulses, random.integers(pulses))

    points = [
        replace(
            few[row % 97],
            settings=run.campaign.settings_of(row),
            warnings=drift[: row % 2],
            counts=counts(),
        )
        for row in range(10_000)
    ]
    run = replace(
        with_summary(run, points=tuple(points)), events=(Event(1, "fault", "x" * 200),) * 50_000
    )
    text = write_report(run).read_text(encoding="utf-8")
    assert len(text.encode()) < 10_000_000
    assert "at 5,000 points" in text and "of 10,000 points: doubtful" in text
    assert "of 50,000 events" in text
    page.goto((tmp_path / "report.html").as_uri())
    page.locator("tr[data-point='9999']").click()
    page.wait_for_selector("dialog[open]")
    assert page.inner_text("#detail-title") == "Point 9999: gate = 1 V, coil = 1 mA"


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "report.html"
    path.write_bytes(b"old")
    with pytest.raises(StorageError, match=r"report\.html.*No space"), replacing(path) as draft:
        draft.write_bytes(b"half")
        raise OSError(28, "No space left on device")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]
