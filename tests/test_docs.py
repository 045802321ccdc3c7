"""The manual's examples run, its links lead somewhere, and it names every campaign key."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT, jswitch
from tests.test_promises import campaign_keys

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(name, languages):
    return re.findall(rf"^```(?:{languages})\n(.*?)^```", text(ROOT / "docs" / name), re.S | re.M)


@pytest.fixture
def project(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)


def test_the_way_from_install_to_a_flux_sweep(project):
    (campaign,) = blocks("start.md", "yaml")
    Path("squid.yaml").write_text(campaign, encoding="utf-8")
    lines = "".join(blocks("start.md", "sh|console")).splitlines()
    commands = [line.partition("jswitch ")[2] for line in lines if "jswitch " in line]
    assert len(commands) > 10
    for command in commands:
        done = jswitch(*shlex.split(command))
        assert done.returncode == 0, (command, done.stderr)
    assert Path("runs/squid/figures/axis-1.pdf").exists()


def test_the_python_examples(project):
    names, midpoints = {}, []
    for block in blocks("python.md", "python"):
        exec(block, names)
        assert names["summary"].simulated
        midpoints.append(names["summary"].points[-1].midpoint.value)
    assert midpoints == pytest.approx([212.1e-9, 250e-9, 250e-9, 250e-9], abs=0.5e-9)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", text(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_every_campaign_key_is_in_the_manual():
    manual = text(ROOT / "docs/campaign.md") + text(ROOT / "docs/instruments.md")
    names = {key.rpartition(".")[2] for key in campaign_keys()} - {"unit"}  # follows from values
    assert [name for name in names if not re.search(rf"[`. {{]{name}[`.:]", manual)] == []
