import json
import signal
import socket
import subprocess
import sys
import threading

import pytest
import yaml

from josephson_drivers.link.addresses import canonical
from josephson_switch import read_run
from josephson_switch.errors import InstrumentError, LimitError, OutputNotOffError
from josephson_switch.rig import Request
from josephson_switch.support.clock import WallClock
from josephson_switch.support.interrupts import Interrupted
from tests.drivers.benches import (
    COUNTERS,
    GENERATORS,
    LIMIT,
    bench_campaign,
    bench_settings,
    on_message,
    rehearsal,
)
from tests.support import JSWITCH

BUS = {"tektronix-afg": "TRIG:SOUR EXT"}
LEFTOVERS = {
    "armed at 8 V": ["FUNC PULS", "VOLT:HIGH 4", "VOLT:LOW 0", "bus", "BURS:STAT ON", "OUTP ON"],
    "running free": ["FUNC PULS", "VOLT:HIGH 4", "OUTP ON"],
    "inverted, with old errors": ["OUTP:POL INV", "VOLT:LOW -3", "OUTP ON", *["NONSENSE"] * 30],
    "in an endless burst": ["bus", "BURS:NCYC INF", "BURS:STAT ON", "OUTP ON", "*TRG"],
    "soft limits, odd load": ["OUTP:LOAD 7", "OUTP:IMP 7", "VOLT:LIM:HIGH .01", "VOLT:LIM:STAT 1"],
}


@pytest.mark.parametrize("leftover", LEFTOVERS)
@pytest.mark.parametrize("generator", GENERATORS)
def test_set_up_assumes_nothing(generator, leftover):
    with rehearsal(bench_campaign(generator)) as bench:
        for message in LEFTOVERS[leftover]:
            bench.generator.handle(
                BUS.get(generator, "TRIG:SOUR BUS") if message == "bus" else message
            )
        smallest = bench.generator.smallest_amplitude * bench.circuit.amperes_per_volt * 1.001
        found = bench.circuit.peak_current
        bench.circuit.forget()
        with bench.rig() as rig:
            assert not bench.generator.wired.output
            assert bench.circuit.pulse_total == 0 and bench.circuit.relay_current <= smallest
            # What was running goes on while it is lowered. What was only armed never appears.
            assert bench.circuit.peak_current <= (smallest if "armed" in leftover else found)
            bench.circuit.forget()
            assert rig.fire(Request(300e-9, 25)).switches == 25
            assert rig.fire(Request(255e-9, 100)).switches < 100
        assert bench.circuit.pulse_total == 125 and not bench.notes
        assert bench.circuit.peak_current == pytest.approx(300e-9, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("counter", "messages"),
    [
        (COUNTERS[0], ["SYST:TIM 0.01", "INP:RANG 50", "CONF:TOT:CONT", "INIT", "NONSENSE"]),
        (COUNTERS[1], ["INP:ATT 10", "CONF:TOT:CONT", "INIT:CONT ON", "INIT", "NONSENSE"]),
        (COUNTERS[2], ["CM 1", "CI 0,0", "GM 0,1", "CP 2,10", "DL 0,-0.3", "CS", "ZZ"]),
    ],
)
def test_counter_set_up_assumes_nothing(counter, messages):
    with rehearsal(bench_campaign(counter=counter)) as bench:
        for message in messages:
            bench.counter.handle(message)
        with bench.rig() as rig:
            assert rig.fire(Request(300e-9, 5000)).switches == 5000
        assert not bench.notes


def test_rounding_never_passes_the_limit():
    limit = 349.96e-9  # 349.977 mV, for which the nearest setting is 350.0 mV
    with rehearsal(bench_campaign(limits={"max_current": limit})) as bench, bench.rig() as rig:
        assert limit - 1e-10 < rig.fire(Request(limit, 5)).current <= limit
        assert bench.circuit.peak_current <= limit


@pytest.mark.parametrize(
    "request_",
    [
        Request(351e-9, 1),
        Request(float("nan"), 1),
        Request(-100e-9, 1),
        Request(0.0, 1),
        Request(1e-9, 1),
        Request(100e-9, 0),
        Request(100e-9, 1, {"pulse_width": 1e-9}),
        Request(100e-9, 1, {"pulse_width": 1.0}),
    ],
)
def test_what_cannot_be_made_is_refused(request_):
    with rehearsal(bench_campaign()) as bench, bench.rig() as rig:
        with pytest.raises(LimitError, match="Refused"):
            rig.fire(request_)
        assert bench.circuit.pulse_total == 0 and not bench.generator.wired.output


def test_a_clipped_level_is_an_error_and_fires_nothing():
    with rehearsal(bench_campaign()) as bench, bench.rig() as rig:
        bench.generator.largest_level = 0.2
        with pytest.raises(InstrumentError, match="-222"):
            rig.fire(Request(250e-9, 10))
        assert bench.circuit.pulse_total == 0


@pytest.mark.parametrize("meddling", ["OUTP:LOAD 50", "OUTP:POL INV", "FUNC:PULS:WIDT 1 ms"])
def test_a_changed_setting_is_caught_before_the_trigger(meddling):
    with rehearsal(bench_campaign()) as bench, bench.rig() as rig:
        rig.fire(Request(300e-9, 10))
        bench.generator.handle(meddling)
        assert rig.fire(Request(300e-9, 10)).switches == 10
        assert bench.circuit.pulse_total == 20 and len(bench.noted("fault")) == 1
        assert {(round(d.current * 1e9), d.width) for d in bench.circuit.ledger} == {(300, 1e-4)}


def test_the_wrong_model_hears_nothing_but_the_question(tmp_path):
    with rehearsal(bench_campaign("agilent-33220")) as bench:
        mistaken = bench_campaign("keysight-33500").with_addresses(bench.bench.addresses)
        log = tmp_path / "visa.log"
        with (
            pytest.raises(InstrumentError, match=r"33220A.*Correct the model"),
            bench.rig(mistaken, traffic_log=log),
        ):
            pass
    sent = {line.split(" > ")[1] for line in log.read_text("utf-8").splitlines() if " > " in line}
    assert sent == {"*IDN?"}


@pytest.mark.parametrize(
    ("generator", "identity", "pulse", "interval"),
    [
        ("keysight-33500", None, {"width": "10 ns"}, "300 nA"),
        ("tektronix-afg", "TEKTRONIX,AFG3252C,EMULATED,1", {}, "7 uA"),
    ],
)
def test_the_limits_of_the_very_model_apply(generator, identity, pulse, interval):
    campaign = bench_campaign(
        generator, pulse=pulse, search={"interval": [0, interval]}, limits={"max_current": 1e-5}
    )
    with rehearsal(campaign) as bench:
        bench.generator.identity = identity or bench.generator.identity
        with pytest.raises(InstrumentError, match=r"pulse\.width|search\.interval"), bench.rig():
            pass


def test_an_instrument_swapped_in_mid_run_ends_it():
    with rehearsal(bench_campaign()) as bench, bench.rig() as rig:
        bench.counter.identity = bench.counter.identity.replace("EMULATED", "EMULATED2")
        bench.counter.faults.inject("dropped")
        with pytest.raises(InstrumentError, match="is now"):
            rig.fire(Request(250e-9, 10))


def test_an_interrupt_at_any_exchange_ends_with_the_output_off(monkeypatch):
    from pyvisa.resources import MessageBasedResource

    read, countdown = MessageBasedResource.read_bytes, 0

    def interrupted_read(*arguments, **options):
        nonlocal countdown
        countdown -= 1
        if countdown == 0:
            raise Interrupted
        return read(*arguments, **options)

    monkeypatch.setattr(MessageBasedResource, "read_bytes", interrupted_read)
    for exchange in range(1, 14):
        with rehearsal(bench_campaign()) as bench:
            with pytest.raises(Interrupted), bench.rig() as rig:
                countdown = exchange
                for _ in range(3):
                    rig.fire(Request(250e-9, 100))
            assert not bench.generator.wired.output


def test_an_output_that_cannot_be_confirmed_off_is_loud_and_the_rest_is_released():
    with rehearsal(bench_campaign()) as bench:
        with pytest.raises(OutputNotOffError, match="by hand"), bench.rig(dry_run=False) as rig:
            rig.fire(Request(250e-9, 10))
            for _ in range(50):
                bench.generator.faults.inject("refused")
        bench.generator.faults = type(bench.generator.faults)()
        bench.clock.sleep(60)
        with bench.rig(dry_run=False):  # the lock is free
            assert not bench.generator.wired.output


def test_a_dead_counter_does_not_keep_the_output_on():
    with rehearsal(bench_campaign()) as bench:
        with pytest.raises(InstrumentError, match=r"counter.*Gave up"), bench.rig() as rig:
            rig.fire(Request(250e-9, 10))
            for _ in range(50):
                bench.counter.faults.inject("dropped")
            rig.fire(Request(250e-9, 10))
        assert not bench.generator.wired.output


def test_a_refusing_port_is_an_error_that_names_the_instrument():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        with rehearsal(bench_campaign()) as bench:
            campaign = bench.campaign.with_addresses(bench.bench.addresses | {"generator": address})
            with pytest.raises(InstrumentError) as caught, bench.rig(campaign):
                pass
    assert address in str(caught.value) and not isinstance(caught.value, OutputNotOffError)


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_cuts_a_burst_of_hours_short(name, tmp_path):
    search = {"interval": ["0 nA", "300 nA"], "pulses": 5_000_000}
    with rehearsal(bench_campaign(search=search), clock=WallClock()) as bench:
        addresses = {role: {"address": at} for role, at in bench.bench.addresses.items()}
        path = tmp_path / "campaign.yaml"
        path.write_text(yaml.safe_dump(bench_settings(**addresses, search=search)), "utf-8")
        triggered = threading.Event()
        on_message(bench.generator, "*TRG", triggered.set)
        command = [*JSWITCH, "run", path, "--out", tmp_path / "run", "--json"]
        with subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # The tests themselves may run under nohup, which the program would inherit.
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        ) as run:
            try:
                assert triggered.wait(120)
                assert read_run(tmp_path / "run").summary.status == "running"
                for _ in range(2):  # the second, impatient one must not cut the clean-up short
                    run.send_signal(getattr(signal, name))
                summary = json.loads(run.communicate(timeout=120)[0])
            finally:
                run.kill()
        assert run.returncode == 128 + getattr(signal, name)
        assert (summary["status"], summary["simulated"]) == ("interrupted", True)
        assert not bench.generator.wired.output and bench.circuit.peak_current <= LIMIT


def test_two_runs_cannot_share_an_instrument_however_it_is_spelt():
    with rehearsal(bench_campaign()) as bench, bench.rig(dry_run=False) as first:
        first.fire(Request(250e-9, 10))
        respelt = {
            role: address.replace("TCPIP::127.0.0.1::", "tcpip0::localhost::").lower()
            for role, address in bench.bench.addresses.items()
        }
        second = bench.rig(bench.campaign.with_addresses(respelt), dry_run=False)
        with pytest.raises(InstrumentError, match="in use by another run"), second:
            pass
        assert bench.generator.wired.output  # the second run touched nothing
        first.close()
        with second:
            assert second.fire(Request(300e-9, 10)).switches == 10


def test_the_serial_number_locks_an_instrument_with_two_links(tmp_path):
    identity = f"Agilent Technologies,33522B,MY{abs(hash(tmp_path))},5.00"
    with rehearsal(bench_campaign()) as lan, rehearsal(bench_campaign()) as usb:
        lan.generator.identity = usb.generator.identity = identity
        usb.generator.handle("OUTP ON")
        with (
            lan.rig(dry_run=False),
            pytest.raises(InstrumentError, match="in use by another run"),
            usb.rig(dry_run=False),
        ):
            pass
        assert usb.generator.wired.output


def test_spellings_of_an_address():
    groups = [
        ["GPIB::7", "gpib0::07::INSTR"],
        ["GPIB1::7::INSTR"],
        ["ASRL3::INSTR", "ASRLCOM3::INSTR", "asrl3"],
        ["USB0::0x0957::0x2C07::MY1::INSTR", "USB::2391::11271::my1::0::INSTR"],
        ["TCPIP::Awg.example::INSTR", "TCPIP0::awg.example::hislip0::INSTR", "TCPIP::awg.example"],
        ["TCPIP::awg.example::gpib0,5::INSTR"],
    ]
    keys = [{canonical(address) for address in group} for group in groups]
    assert all(len(key) == 1 for key in keys) and len(set().union(*keys)) == len(groups)
