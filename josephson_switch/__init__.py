"""Adaptive measurement of Josephson junction switching curves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from josephson_switch.version import __version__ as __version__

# Loaded on first use, so that `jswitch --help` does not wait for numpy.
_EXPORTS = {
    "analysis": ("analyse",),
    "campaign.loader": ("load_campaign",),
    "campaign.settings": ("Campaign",),
    "control.controller": ("Controller",),
    "errors": ("InputError", "InstrumentError", "JswitchError", "LimitError", "StorageError"),
    "levels": ("Levels",),
    "records.reader": ("read_run",),
    "rig": ("BaseRig", "Burst", "Request", "Rig"),
    "runner": ("resume_run", "run_campaign"),
    "stats.counts": ("Counts",),
    "summary": ("Estimate", "PointSummary", "Summary"),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from josephson_switch.analysis import analyse as analyse
    from josephson_switch.campaign.loader import load_campaign as load_campaign
    from josephson_switch.campaign.settings import Campaign as Campaign
    from josephson_switch.control.controller import Controller as Controller
    from josephson_switch.errors import InputError as InputError
    from josephson_switch.errors import InstrumentError as InstrumentError
    from josephson_switch.errors import JswitchError as JswitchError
    from josephson_switch.errors import LimitError as LimitError
    from josephson_switch.errors import StorageError as StorageError
    from josephson_switch.levels import Levels as Levels
    from josephson_switch.records.reader import read_run as read_run
    from josephson_switch.rig import BaseRig as BaseRig
    from josephson_switch.rig import Burst as Burst
    from josephson_switch.rig import Request as Request
    from josephson_switch.rig import Rig as Rig
    from josephson_switch.runner import resume_run as resume_run
    from josephson_switch.runner import run_campaign as run_campaign
    from josephson_switch.stats.counts import Counts as Counts
    from josephson_switch.summary import Estimate as Estimate
    from josephson_switch.summary import PointSummary as PointSummary
    from josephson_switch.summary import Summary as Summary


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
