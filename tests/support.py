"""Helpers that several test folders use."""

import subprocess
import sys
from pathlib import Path

import pytest

from josephson_sim.rig import SimulatedRig
from josephson_switch.campaign.loader import load_campaign
from josephson_switch.control.controller import Controller
from josephson_switch.rig import RigContext
from josephson_switch.support.clock import VirtualClock

ROOT = Path(__file__).resolve().parents[1]
MIDPOINT, WIDTH = 250.85e-9, 12.84e-9
JSWITCH = [sys.executable, "-m", "josephson_switch"]


def shared(name):
    """A file of other people's material, which is kept beside the repository."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is not here")
    return path


def reference_settings(**sections):
    """The reference junction to 5 %. A mapping updates its section; anything else replaces it."""
    settings = {
        "name": "reference",
        "rig": {"kind": "simulated", "burst_overhead": "0.8816 s"},
        "pulse": {"width": "100 us", "period": "3.86 ms"},
        "search": {"interval": ["0 nA", "300 nA"]},
        "stop": {"width_precision": "5 %"},
        "simulation": {"junction": {"midpoint": "250.85 nA", "width": "12.84 nA"}},
    }
    for name, section in sections.items():
        merge = isinstance(section, dict) and name in settings
        settings[name] = {**settings[name], **section} if merge else section
    return settings


def reference_campaign(**sections):
    return load_campaign(reference_settings(**sections))


def jswitch(*arguments, **options):
    """Runs the command in a process of its own."""
    return subprocess.run(
        [*JSWITCH, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=300,
        **options,
    )


def simulate(campaign, seed=0):
    """The summary of a run on the simulated rig, with no record."""
    rig = SimulatedRig(campaign, RigContext(clock=VirtualClock(), seed=seed))
    controller = Controller(campaign, seed)
    while (request := controller.ask()) is not None:
        controller.tell(rig.fire(request))
    return controller.summary()


def covers(estimate, truth):
    return estimate.ci95[0] < truth < estimate.ci95[1]


def codes(point):
    return {warning.code for warning in point.warnings}
