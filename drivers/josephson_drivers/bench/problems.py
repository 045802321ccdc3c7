"""What a bench cannot do, judged from the campaign alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from josephson_drivers.bench.bias import BiasLine
from josephson_drivers.bench.catalog import driver_for
from josephson_drivers.link.addresses import EXAMPLES, canonical, link_kind
from josephson_drivers.roles.generator import PulseLimits
from josephson_drivers.roles.source import Source
from josephson_switch.campaign.axes import Axis
from josephson_switch.campaign.instruments import AxisInstrumentSettings, InstrumentSettings
from josephson_switch.campaign.settings import Campaign
from josephson_switch.errors import InputError, Problem
from josephson_switch.support.formatting import quantity

_REQUIRED = {
    "generator": 'generator: {model: keysight-33500, address: "TCPIP::awg.example::5025::SOCKET"}',
    "counter": 'counter: {model: keysight-53230, address: "GPIB0::3::INSTR", threshold: 100 mV}',
    "bias_resistance": "bias_resistance: 1 MOhm",
}
_FOREIGN_KEYS = {
    "current": ("heater", "heater_range", "tolerance", "settle_time", "settle_timeout"),
    "temperature": ("limit", "ramp"),
}


class Place(NamedTuple):
    """An instrument in a campaign."""

    role: str
    job: str
    key: tuple[str | int, ...]
    settings: InstrumentSettings
    axis: Axis | None = None


def places(campaign: Campaign) -> Iterator[Place]:
    for role in ("generator", "counter"):
        if (settings := getattr(campaign.rig, role)) is not None:
            yield Place(role, role, ("rig", role), settings)
    for index, axis in enumerate(campaign.sweep):
        if axis.instrument is not None:
            key = ("sweep", index, "instrument")
            yield Place(f"sweep.{axis.name}", axis.kind, key, axis.instrument, axis)


def bench_problems(campaign: Campaign) -> Iterator[Problem]:
    for key, example in _REQUIRED.items():
        if getattr(campaign.rig, key) is None:
            yield Problem(("rig", key), f"is missing. A bench needs it, like {example}.")
    yield from _address_problems(campaign)
    for place in places(campaign):
        try:
            driver = driver_for(place.settings.model, place.job, campaign.path)
        except InputError as error:
            yield Problem((*place.key, "model"), str(error))
            continue
        for key, message in driver.problems(place.settings):
            yield Problem(place.key + key, message)
        if place.job == "generator":
            yield from pulse_problems(campaign, driver.limits, place.settings.model)
        elif place.axis is not None:
            yield from _axis_problems(place, driver)


def pulse_problems(campaign: Campaign, limits: PulseLimits, model: str) -> Iterator[Problem]:
    period, edge = campaign.pulse.period, campaign.pulse.edge
    if edge is not None and (trouble := _edge_trouble(edge, limits)):
        yield Problem(("pulse", "edge"), f"{model} {trouble}")
        edge = None  # so that the width is not blamed as well
    if not limits.shortest_period <= period <= limits.longest_period:
        yield Problem(
            ("pulse", "period"),
            f"{model} makes periods of {quantity(limits.shortest_period, 's')} to "
            f"{quantity(limits.longest_period, 's')}. Choose one within that.",
        )
    else:
        widths: dict[tuple[str | int, ...], Any] = {("pulse", "width"): [campaign.pulse.width]}
        for index, axis in enumerate(campaign.sweep):
            if axis.kind == "pulse_width":
                widths["sweep", index, "values"] = axis.values
        for key, values in widths.items():
            if not all(fits(width, period, limits, edge) for width in (min(values), max(values))):
                yield Problem(key, f"{model} {width_rule(limits, period, edge)}")
    if campaign.rig.bias_resistance is not None:
        line, top = BiasLine(campaign, limits), campaign.search.magnitudes[1]
        if not line.can_make(top) or top < line.levels.smallest + line.levels.step_at(top):
            yield Problem(
                ("search", "interval"),
                f"reaches {quantity(top)}, but through this bias line {model} makes "
                f"{line.span()}. Change the interval, rig.bias_resistance or rig.attenuation.",
            )


def fits(width: float, period: float, limits: PulseLimits, edge: float | None = None) -> bool:
    shortest, gap = (least * (1 - 1e-9) for least in limits.widths_at(period, edge))
    return shortest <= width <= period - gap


def width_rule(limits: PulseLimits, period: float = 0.0, edge: float | None = None) -> str:
    shortest, gap = limits.widths_at(period, edge)
    is_edge = (shortest, gap) != limits.widths_at(period)
    return (
        f"needs at least {quantity(shortest, 's')} for a pulse and {quantity(gap, 's')} between "
        + (
            "two, with this pulse.edge. Shorten that, or change the width or the period."
            if is_edge
            else "two, at this period. Change the width or the period."
        )
    )


def _edge_trouble(edge: float, limits: PulseLimits) -> str | None:
    if limits.edges is None:
        return "has no edge time that a run can set. Remove this key, and filter the bias line."
    shortest, longest = limits.edges
    if shortest * (1 - 1e-9) <= edge <= longest * (1 + 1e-9):
        return None
    return (
        f"makes edges of {quantity(shortest, 's')} to {quantity(longest, 's')}. Choose one "
        "within that; for slower edges, filter the bias line."
    )


def _address_problems(campaign: Campaign) -> Iterator[Problem]:
    seen: dict[str, str] = {}
    for place in places(campaign):
        address, key = place.settings.address, (*place.key, "address")
        # A vendor's VISA knows aliases and buses of its own.
        plausible = address.isascii() and address.isprintable() and address.split() == [address]
        if link_kind(address) is None and not (plausible and campaign.rig.visa_library != "@py"):
            yield Problem(key, f"{address[:80]!r} is not a VISA address. Write it like {EXAMPLES}.")
        elif (first := seen.setdefault(canonical(address), place.role)) != place.role:
            yield Problem(key, f"is also the address of {first}. Give each instrument its own.")


def _axis_problems(place: Place, driver: type) -> Iterator[Problem]:
    settings, axis = place.settings, place.axis
    assert axis is not None and isinstance(settings, AxisInstrumentSettings)
    for key in _FOREIGN_KEYS[place.job]:
        if getattr(settings, key) != AxisInstrumentSettings.model_fields[key].default:
            yield Problem((*place.key, key), f"does not apply to a {place.job} axis. Remove it.")
    if settings.settle_time >= settings.settle_timeout:
        yield Problem((*place.key, "settle_time"), "must be below settle_timeout. Raise that.")
    if issubclass(driver, Source):
        top, key_of_values = max(map(abs, axis.values)), (*place.key[:-1], "values")
        if settings.limit is not None and top > settings.limit:
            yield Problem(
                key_of_values,
                f"reach {quantity(top, digits=8)}, above the instrument's limit of "
                f"{quantity(settings.limit, digits=8)}. Narrow them, or raise the limit only if "
                "the coil can take it.",
            )
        elif top > max(driver.ranges):
            yield Problem(
                key_of_values,
                f"reach {quantity(top)}, but {settings.model} ends at "
                f"{quantity(max(driver.ranges))}. Narrow them.",
            )
