"""The emulated SCPI counters."""

from __future__ import annotations

import math

from josephson_sim.emulators.counter import Input, Totalizer
from josephson_sim.emulators.scpi import INFINITY, ScpiEmulator, ScpiError, boolean, choice, number

_NO_READING = 9.91e37


class _Counter(ScpiEmulator):
    job = "counter"
    level_step: float

    def formatted(self, value: float) -> str:
        raise NotImplementedError

    def fetch(self) -> str:
        raise NotImplementedError

    def reset(self) -> None:
        self.input = Input(sensitivity=0.05)
        self.totalizer = Totalizer(self.circuit, self.faults)
        self.totalizes = False  # it measures frequency, which sparse pulses do not have
        self.gate_time = math.inf

    def busy_until(self) -> float:
        return self.totalizer.gate.closes if self.totalizer.gate else -math.inf

    def define_input(self, trigger: str, level: str) -> None:
        def stage() -> Input:
            return self.input

        self.define_setting(":INPut#:COUPling", stage, "coupling", "AC", "DC")
        self.define_setting(":INPut#:FILTer[:LPASs][:STATe]", stage, "is_filtered")
        self.define(
            ":INPut#:IMPedance", self._set_impedance, lambda: self.formatted(stage().impedance)
        )
        self.define(f"{level}[:ABSolute]", self._set_level, lambda: self.formatted(stage().level))
        self.define_setting(f"{level}:AUTO", stage, "auto_level")
        self.define_setting(f"{trigger}:SLOPe", stage, "slope", "POSitive", "NEGative")
        self.define(":INITiate[:IMMediate]", self.initiate)
        self.define(":ABORt", self.abort)
        self.define(":FETCh", get=self.fetch)
        self.define(":READ", get=self._read)

    def configure(self, gate_time: float) -> None:
        self.totalizes, self.gate_time = True, gate_time
        self.totalizer.clear()

    def initiate(self, _: str = "") -> None:
        if self.totalizer.is_counting:
            raise ScpiError(-213)
        if self.totalizes:
            self.totalizer.start(self.input, self.gate_time)

    def abort(self, _: str = "") -> None:
        self.totalizer.stop()

    def reading(self) -> str:
        self.circuit.wait_for(self.busy_until)
        if self.totalizer.gate is None:
            self.queue_error(-230)
        count = self.totalizer.count()
        return self.formatted(_NO_READING if count is None else count)

    def _read(self) -> str:
        if self.gate_time == math.inf:
            raise ScpiError(-221)
        self.totalizer.stop()
        self.initiate()
        return self.fetch()

    def _set_impedance(self, text: str) -> None:
        if (ohms := number(text, 50, 1e6)) not in (50, 1e6):
            raise ScpiError(-224)
        self.input.impedance = ohms

    def _set_level(self, text: str) -> None:
        top, step = 5.125 * self.input.attenuation, self.level_step * self.input.attenuation
        self.input.level = round(self.clipped(number(text, -top, top), -top, top) / step) * step
        self.input.auto_level = False


class Keysight53230(_Counter):
    identity = "Agilent Technologies,53230A,EMULATED,02.05-1519.666-1.19-4.15-127-155-35"
    level_step = 0.0025
    measurement_timeout = 1.0  # survives *RST and a power cut

    def define_commands(self) -> None:
        self.define_input(":INPut#", ":INPut#:LEVel[1]")
        self.define(":CONFigure:TOTalize:CONTinuous", lambda _: self.configure(math.inf))
        self.define(":CONFigure:TOTalize:TIMed", self._configure_timed)
        self.define("[:SENSe]:TOTalize:DATA", get=self._running_count)
        self.define(
            ":SYSTem:TIMeout", self._set_timeout, lambda: self.formatted(self.measurement_timeout)
        )
        self.define(
            ":INPut#:RANGe", self._set_range, lambda: self.formatted(5 * self.input.attenuation)
        )
        self.define_setting(":INPut#:NREJection", lambda: self.input, "rejects_noise")
        self.define(":INPut#:PROTection", get=lambda: str(int(self.input.is_tripped)))
        self.define(":INPut#:PROTection:CLEar", lambda _: setattr(self.input, "is_tripped", False))

    def formatted(self, value: float) -> str:
        mantissa, exponent = f"{value:+.14E}".split("E")
        return f"{mantissa}E{int(exponent):+04d}"

    def configure(self, gate_time: float) -> None:
        super().configure(gate_time)
        self.input.auto_level = True

    def fetch(self) -> str:
        if self.busy_until() == math.inf:
            raise ScpiError(-221)
        reply, gate = self.reading(), self.totalizer.gate
        if gate is not None and gate.closes - gate.opens > self.measurement_timeout:
            return self.formatted(_NO_READING)
        return reply

    def _configure_timed(self, text: str) -> None:
        seconds = text.partition(",")[0].strip()
        wanted = number(seconds, 1e-6, 1000) if seconds[:1] not in ("", "(") else 0.1
        self.configure(math.inf if wanted >= INFINITY else self.clipped(wanted, 1e-6, 1000))

    def _running_count(self) -> str:
        return self.formatted(self.totalizer.gate.count if self.totalizer.gate else 0)

    def _set_timeout(self, text: str) -> None:
        seconds = number(text, 0.01, 2000)
        disabled = seconds >= INFINITY
        self.measurement_timeout = seconds if disabled else self.clipped(seconds, 0.01, 2000)

    def _set_range(self, text: str) -> None:
        self.input.attenuation = 1 if self.clipped(number(text, 5, 50), 0, 50) <= 5 else 10


class Agilent53131(_Counter):
    identity = "HEWLETT-PACKARD,53131A,0,EMULATED"
    level_step = 0.005
    queue_depth = 30
    keenest_hysteresis = 0  # firmware up to 3402 runs the scale the other way, from 100

    def define_commands(self) -> None:
        arm = "[:SENSe]:TOTalize:ARM"
        self.define_input("[:SENSe]:EVENt#", "[:SENSe]:EVENt#:LEVel")
        self.define(":CONFigure:TOTalize:CONTinuous", lambda _: self.configure(math.inf))
        self.define("[:SENSe]:FUNCtion", self._set_function)
        self.define(f"{arm}[:STARt]:SOURce", lambda text: choice(text, "IMMediate"))
        self.define(f"{arm}:STOP:SOURce", self._set_stop_source)
        self.define(f"{arm}:STOP:TIMer", self._set_stop_timer)
        self.define(":INITiate:CONTinuous", self._set_continuous, lambda: str(int(self.restarts)))
        self.define(
            ":INPut#:ATTenuation", self._set_attenuation, lambda: f"+{self.input.attenuation:.0f}"
        )
        self.define(
            "[:SENSe]:EVENt#:HYSTeresis:RELative",
            self._set_hysteresis,
            lambda: f"+{self._hysteresis:.0f}",
        )

    def power_on(self) -> None:
        super().power_on()
        self.restarts = True  # it measures continuously until it is reset

    def reset(self) -> None:
        super().reset()
        self.restarts, self._stop_timer = False, 0.1
        self._hysteresis: float = self.keenest_hysteresis

    def formatted(self, value: float) -> str:
        mantissa, exponent = f"{value:+.14E}".split("E")
        return f"{mantissa.rstrip('0').ljust(4, '0')}E{int(exponent):+04d}"

    def configure(self, gate_time: float) -> None:
        super().configure(gate_time)
        self.input.slope, self.input.auto_level = "POS", True  # as on early firmware

    def abort(self, _: str = "") -> None:
        super().abort()
        if self.restarts:
            self.initiate()

    def fetch(self) -> str:
        if self.busy_until() == math.inf:
            self.queue_error(-221)
            return self.formatted(_NO_READING)
        return self.reading()

    def _set_function(self, text: str) -> None:
        self.totalizes = text.strip("\"':").startswith("TOT")

    def _set_stop_source(self, text: str) -> None:
        timed = choice(text, "IMMediate", "TIMer") == "TIM"
        self.gate_time = self._stop_timer if timed else math.inf

    def _set_stop_timer(self, text: str) -> None:
        self._stop_timer = self.clipped(number(text, 1e-3, 1000), 1e-3, 1000)
        if self.gate_time != math.inf:
            self.gate_time = self._stop_timer

    def _set_continuous(self, text: str) -> None:
        self.restarts = boolean(text)

    def _set_attenuation(self, text: str) -> None:
        if (factor := number(text, 1, 10)) not in (1, 10):
            raise ScpiError(-224)
        self.input.attenuation = factor

    def _set_hysteresis(self, text: str) -> None:
        self._hysteresis = self.clipped(number(text, 0, 100), 0, 100)
        self.input.rejects_noise = self._hysteresis != self.keenest_hysteresis
