import pytest
from scipy.stats import binomtest, hypergeom

from benchmarks import soak
from josephson_drivers.bench.firing import chance_of_zero
from josephson_switch.errors import InputError, InstrumentError
from josephson_switch.rig import Request
from tests.drivers.benches import COUNTERS, GENERATORS, LIMIT, bench_campaign, on_message, rehearsal

QUICK = {"timeout": 0.15}
MID_CURVE = Request(250e-9, 3000)  # a count of four digits


def fire_and_compare(bench, rig):
    for _ in range(2):  # the second burst would get any stale reply
        burst = rig.fire(MID_CURVE)
        assert (burst.pulses, burst.switches) == bench.last_delivery()
        assert burst.current == pytest.approx(bench.circuit.ledger[-1].current, rel=1e-9, abs=0)
    assert bench.circuit.peak_current <= LIMIT


@pytest.mark.parametrize(
    "fault",
    ["late", "partial", "empty", "no-reading", "excess-count", "dropped", "refused", "power-cycle"],
)
@pytest.mark.parametrize("counter", COUNTERS)
def test_a_fault_at_the_count_is_noted_and_the_burst_repeated(counter, fault):
    with rehearsal(bench_campaign(counter=counter, rig=QUICK)) as bench, bench.rig() as rig:
        bench.counter.faults.inject(fault, on="XA" if counter == "srs-sr400" else "FETC")
        fire_and_compare(bench, rig)
        assert bench.counter.faults.struck[fault] == 1
        if fault not in ("late", "partial"):  # on a busy PC, these may arrive in time after all
            assert bench.noted("fault", "doubt") and len(bench.circuit.ledger) >= 3


@pytest.mark.parametrize("fault", ["empty", "dropped", "refused", "power-cycle"])
@pytest.mark.parametrize("message", ["NCYC 3000", "NCYC?", "*TRG"])
@pytest.mark.parametrize("generator", GENERATORS)
def test_a_fault_at_the_generator(generator, message, fault):
    with rehearsal(bench_campaign(generator)) as bench, bench.rig() as rig:
        rig.fire(Request(260e-9, 10))
        bench.generator.faults.inject(fault, on=message)
        fire_and_compare(bench, rig)
        assert bench.noted("fault")
        assert bench.circuit.pulse_total == sum(d.pulses for d in bench.circuit.ledger)


@pytest.mark.parametrize(
    ("counter", "role", "message"),
    [
        (COUNTERS[0], "counter", "FETC"),
        (COUNTERS[1], "counter", "FETC"),
        (COUNTERS[2], "counter", "XA"),
        (COUNTERS[0], "generator", "HIGH?"),
    ],
)
def test_a_garbled_reply_is_never_recorded(counter, role, message):
    with rehearsal(bench_campaign(counter=counter)) as bench, bench.rig() as rig:
        for _ in range(25):
            bench.bench.emulators[role].faults.inject("garbled", on=message)
            fire_and_compare(bench, rig)
        assert len(bench.noted("fault", "doubt")) > 15


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("role", ["generator", "counter"])
def test_a_power_cut_that_leaves_the_link_up(role, counter):
    with rehearsal(bench_campaign(counter=counter)) as bench, bench.rig() as rig:
        on_message(bench.generator, "*TRG", bench.bench.emulators[role].power_cycle)
        fire_and_compare(bench, rig)
        assert bench.noted("fault", "doubt")


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize("generator", GENERATORS)
def test_a_lost_trigger_is_never_a_zero(generator, at_once):
    with rehearsal(bench_campaign(generator)) as bench, bench.rig() as rig:
        if not at_once:
            rig.fire(MID_CURVE)
        bench.generator.faults.inject("lost-trigger")
        burst = rig.fire(Request(252e-9, 18))
        assert (burst.pulses, burst.switches) == bench.last_delivery() and burst.switches > 0
        assert "trigger" in bench.noted("doubt")[0]


@pytest.mark.parametrize(("generator", "fired"), [("keysight-33500", 1), ("tektronix-afg", 2)])
def test_a_true_zero_is_repeated_only_without_proof(generator, fired):
    with rehearsal(bench_campaign(generator)) as bench, bench.rig() as rig:
        assert rig.fire(Request(100e-9, 18)).switches == 0
        assert len(bench.circuit.ledger) == fired and not bench.notes


def test_repeating_zeros_does_not_bias_the_counts_long_after_a_fault():
    with rehearsal(bench_campaign("tektronix-afg")) as bench, bench.rig() as rig:
        bench.counter.faults.inject("empty")
        for _ in range(100):
            rig.fire(Request(250.85e-9, 1))
        switches = sum(rig.fire(Request(250.85e-9, 1)).switches for _ in range(300))
    assert binomtest(switches, 300, 0.5).pvalue > 0.001  # keeping each repeat would give 0.75


@pytest.mark.parametrize(("count", "pulses"), [(1, 1), (3, 18), (18, 18), (12, 5000)])
def test_chance_of_zero_is_hypergeometric(count, pulses):
    expected = hypergeom.pmf(0, 2 * pulses, count, pulses)
    assert chance_of_zero(count, pulses) == pytest.approx(expected, abs=0, rel=1e-6)


@pytest.mark.parametrize("retries", [0, 2])
def test_repeats_are_bounded(retries):
    with rehearsal(bench_campaign(rig={"retries": retries})) as bench, bench.rig() as rig:
        for _ in range(10):
            bench.counter.faults.inject("excess-count")
        with pytest.raises(InstrumentError, match=r"from 3000 pulses.*threshold"):
            rig.fire(MID_CURVE)
        assert len(bench.circuit.ledger) == retries + 1


def test_an_overloaded_input_is_not_believed():
    campaign = bench_campaign(counter={"impedance": 50})
    with rehearsal(campaign, response=25.0) as bench, bench.rig() as rig:  # noqa: SIM117
        with pytest.raises(InstrumentError, match="input protection"):
            rig.fire(MID_CURVE)


def test_the_traffic_log_is_a_transcript(tmp_path):
    log = tmp_path / "visa.log"
    with rehearsal(bench_campaign("agilent-33250")) as bench, bench.rig(traffic_log=log) as rig:
        bench.counter.faults.inject("empty", on="FETC")
        rig.fire(Request(300e-9, 42))
    lines = [line.split(" ", 1)[1] for line in log.read_text("ascii").splitlines()]
    sent = [line.removeprefix("generator > ") for line in lines if line.startswith("generator >")]
    assert [text for text in sent if "?" not in text][:15] == [
        "OUTP OFF", "*RST", "*CLS", "OUTP:LOAD INF", "FUNC PULS", "PULS:PER 0.00386",
        "PULS:WIDT 0.0001", "VOLT:HIGH 0.3", "VOLT:LOW 0", "OUTP:POL NORM", "VOLT:RANG:AUTO OFF",
        "TRIG:SOUR BUS", "BURS:MODE TRIG", "BURS:NCYC 1", "BURS:STAT ON",
    ]  # fmt: skip
    assert any(line.startswith("counter < +4.20000000000000E+001") for line in lines)
    assert any(line.startswith("counter ! answered") for line in lines)
    assert sent[-8:-1] == [
        "OUTP:LOAD INF", "VOLT:HIGH 0.02", "OUTP OFF", "OUTP?", "*CLS", ":SYST:ERR?", "OUTP:LOAD 50"
    ]  # fmt: skip


def test_an_unwritable_traffic_log_is_bad_input(tmp_path):
    with rehearsal(bench_campaign()) as bench, pytest.raises(InputError, match="traffic log"):
        bench.rig(traffic_log=tmp_path / "absent" / "visa.log").open()


@pytest.mark.parametrize(
    "pair", [("keysight-33500", "srs-sr400"), ("tektronix-afg", "keysight-53230")]
)
def test_a_short_soak(pair):
    tally = soak.Tally()
    soak.soak_pair(*pair, bursts=120, seed=3, tally=tally)
    assert tally.is_clean, tally
    assert tally.bursts >= 120 and tally.faults.total() >= 5 and tally.notes >= 5
