"""Every generator with every counter, through pyvisa-py and real sockets."""

import sys

import pytest

from josephson_switch.control.controller import Controller
from josephson_switch.rig import Request
from tests.drivers.benches import COUNTERS, GENERATORS, LIMIT, PAIRS, bench_campaign, rehearsal
from tests.support import MIDPOINT, WIDTH

needs_terminals = pytest.mark.skipif(sys.platform == "win32", reason="no pseudo-terminals")


def measure(rig, campaign):
    controller, bursts = Controller(campaign, seed=1, levels=rig.levels), []
    while (request := controller.ask()) is not None:
        bursts.append(rig.fire(request))
        controller.tell(bursts[-1])
    return controller.summary().to_dict()["points"][0], bursts


def assert_recovered(point, sign=1):
    assert point["status"] == "ok"
    assert abs(point["midpoint"]["value"] - sign * MIDPOINT) < 4 * point["midpoint"]["se"]
    assert abs(point["width"]["value"] - WIDTH) < 4 * point["width"]["se"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("generator", "counter"), PAIRS)
def test_recovers_the_junction(generator, counter, sign):
    campaign = bench_campaign(
        generator,
        {"model": counter, "threshold": sign * 0.1},
        search={"interval": sorted([0, sign * 300e-9])},
    )
    with rehearsal(campaign) as bench:
        with bench.rig() as rig:
            point, bursts = measure(rig, campaign)
        assert_recovered(point, sign)
        assert not bench.notes and not bench.generator.wired.output
        assert not bench.generator.errors
        ledger = bench.circuit.ledger
        assert all(sign * delivery.current > 0 for delivery in ledger)
        assert bench.circuit.peak_current <= 300e-9
        assert bench.circuit.pulse_total == sum(delivery.pulses for delivery in ledger)
        if generator != "tektronix-afg":  # which fires its zeros twice
            assert [(b.pulses, b.switches) for b in bursts] == [
                (delivery.pulses, delivery.switches) for delivery in ledger
            ]
            assert [b.current for b in bursts] == pytest.approx(
                [d.current for d in ledger], rel=1e-9, abs=0
            )


@pytest.mark.parametrize(
    ("generator", "counter", "pulses", "parts"),
    [
        ("agilent-33220", COUNTERS[0], 50_000, 1),
        ("agilent-33220", COUNTERS[1], 120_001, 3),
        ("agilent-33250", COUNTERS[0], 1_000_001, 2),
        ("tektronix-afg", COUNTERS[2], 2_500_000, 3),
        ("keysight-33500", COUNTERS[0], 100_000_001, 2),
        ("keysight-33500", "srs-sr400", 30_000_000, 2),  # longer than its longest gate
    ],
)
def test_long_bursts_are_split(generator, counter, pulses, parts):
    with rehearsal(bench_campaign(generator, counter)) as bench, bench.rig() as rig:
        burst = rig.fire(Request(250e-9, pulses))
        assert len(bench.circuit.ledger) == parts and not bench.notes
        assert burst.pulses == bench.circuit.pulse_total == pulses
        assert burst.switches == sum(delivery.switches for delivery in bench.circuit.ledger)


@pytest.mark.parametrize("generator", GENERATORS)
def test_current_follows_from_the_bias_line(generator):
    campaign = bench_campaign(
        generator, rig={"bias_resistance": "100 kOhm", "attenuation": "20 dB"}
    )
    with rehearsal(campaign) as bench, bench.rig() as rig:
        burst = rig.fire(Request(250e-9, 100))
        # 250 nA × 100,050 Ω × 10 is 250.125 mV, and the generator keeps four digits.
        assert bench.generator.wired.high == pytest.approx(0.2501)
        assert burst.current == pytest.approx(0.02501 / 100_050, rel=1e-12, abs=0)
        assert rig.levels.step_at(250e-9) == pytest.approx(1e-5 / 100_050, rel=1e-9, abs=0)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize(("width", "period"), [(20e-9, 200e-9), (1e-6, 1e-4), (0.5, 2.0)])
def test_pulse_timing_from_nanoseconds_to_seconds(generator, width, period):
    campaign = bench_campaign(generator, pulse={"width": width, "period": period})
    with rehearsal(campaign) as bench, bench.rig() as rig:
        assert rig.fire(Request(300e-9, 7)).switches == 7
        assert (bench.generator.wired.width, bench.generator.wired.period) == (width, period)
        assert not bench.notes


@pytest.mark.parametrize("generator", GENERATORS)
def test_pulse_width_axis(generator):
    campaign = bench_campaign(
        generator, sweep=[{"name": "pulse_width", "values": ["1 us", "1 ms"]}]
    )
    with rehearsal(campaign) as bench, bench.rig() as rig:
        for width in (1e-6, 1e-3, 1e-3, 1e-6):
            rig.fire(Request(300e-9, 10, {"pulse_width": width}))
        assert [delivery.width for delivery in bench.circuit.ledger] == [1e-6, 1e-3, 1e-3, 1e-6]


@pytest.mark.parametrize("generator", ["keysight-33500", "tektronix-afg"])
def test_second_channel(generator):
    with rehearsal(bench_campaign({"model": generator, "channel": 2})) as bench, bench.rig() as rig:
        assert rig.fire(Request(300e-9, 10)).switches == 10
        assert not bench.generator.state[1].output


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize(("response", "count"), [(0.5, 10), (0.15, 0), (-0.5, 0)])
def test_count_follows_the_threshold_into_50_ohms(counter, response, count):
    campaign = bench_campaign(counter={"model": counter, "impedance": "50 Ohm"})
    with rehearsal(campaign, response=response) as bench, bench.rig() as rig:
        assert rig.fire(Request(300e-9, 10)).switches == count


def test_dry_run_time_is_bench_time_and_counts_follow_the_seed():
    def bursts(seed):
        with rehearsal(bench_campaign(), seed) as bench, bench.rig() as rig:
            return [rig.fire(Request(250e-9, pulses)) for pulses in (10, 1000, 100_000)]

    first = bursts(1)
    assert first == bursts(1) != bursts(2)
    expected = [0.8816 + 3.86e-3 * burst.pulses for burst in first]
    assert [burst.duration for burst in first] == pytest.approx(expected)


@needs_terminals
def test_serial_links():
    campaign = bench_campaign("agilent-33250", "srs-sr400")
    with rehearsal(campaign, serial=("generator", "counter")) as bench, bench.rig() as rig:
        assert all(address.startswith("ASRL") for address in bench.bench.addresses.values())
        assert_recovered(measure(rig, campaign)[0])
        assert not bench.notes and bench.circuit.peak_current <= LIMIT


@needs_terminals
@pytest.mark.parametrize("fault", ["late", "partial", "garbled", "power-cycle"])
@pytest.mark.parametrize(("role", "message"), [("generator", "*OPC?"), ("counter", "XA")])
def test_stale_bytes_on_a_serial_line_are_never_a_count(role, message, fault):
    campaign = bench_campaign("agilent-33250", "srs-sr400", rig={"timeout": 0.2})
    with rehearsal(campaign, serial=[role]) as bench, bench.rig() as rig:
        bench.bench.emulators[role].faults.inject(fault, on=message)
        for _ in range(2):
            burst = rig.fire(Request(250e-9, 3000))
            assert (burst.pulses, burst.switches) == bench.last_delivery()
        assert bench.bench.emulators[role].faults.struck[fault] == 1
