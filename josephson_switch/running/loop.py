"""One segment of a run, from connecting to switching off: ask, fire, record, tell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from josephson_switch.control.controller import Controller
from josephson_switch.errors import InstrumentError, PointError, StorageError
from josephson_switch.records.reader import Stored
from josephson_switch.records.writer import RecordWriter
from josephson_switch.rig import BaseRig, Burst, Request, Rig, RigContext
from josephson_switch.running.adapters import Axes, OwnRig
from josephson_switch.running.observer import Observer
from josephson_switch.summary import Finding, PointSummary
from josephson_switch.support import plugins
from josephson_switch.support.clock import Clock, VirtualClock, WallClock
from josephson_switch.support.formatting import quantity
from josephson_switch.support.interrupts import hold_interrupts

TRAFFIC_LOG = "visa.log"
_REPEATS = 2  # of a count that the curve makes impossible, before it is believed


@dataclass
class RunLoop:
    folder: Path
    stored: Stored
    record: RecordWriter
    own_rig: Rig | None
    axes: Axes
    observer: Observer
    traffic_log: bool

    def measure(self) -> Sequence[PointSummary]:
        """Returns every point of the campaign, once the rig is closed."""
        with self._rig() as rig:
            self._check_same_bench(rig)
            self.record.add_segment(rig.levels, rig.instruments(), rig.simulated)
            controller = self.stored.controller(rig.levels, rig.simulated)
            self.record.add_points(controller.finished_points)
            self.observer.started(self.folder, controller)
            if place := self.record.shared_place:
                rig.context.note(
                    "doubt",
                    f"{self.folder} is in {place}, where a lost connection or a half-copied file "
                    "can damage the record. It is written in a slower and safer way. Better, "
                    "measure onto a local disk, and copy the folder afterwards.",
                )
            if self.stored.bursts:
                rig.context.note("resume", f"Resumed after {len(self.stored.bursts)} bursts.")
                controller.recheck()
            while (request := controller.ask()) is not None:
                self._step(rig, controller, request)
        return controller.finished_points

    def _step(self, rig: BaseRig, controller: Controller, request: Request) -> None:
        try:
            self.axes.move(request.settings, rig.context.clock)
            burst = self._believable_burst(rig, controller, request)
        except PointError as error:
            controller.fail_point(str(error))
        else:
            with hold_interrupts():
                self.record.add_burst(request.point, burst)
            if rig.campaign.limits.max_current:  # a rig that applied too much must not go on
                rig.check_limit(burst.current * (1 - 1e-9))
            controller.tell(burst)
            self.observer.measured(burst, controller)
        for number, point in enumerate(
            self.record.add_points(controller.finished_points), request.point
        ):
            self.observer.finished_point(number, point)

    @staticmethod
    def _believable_burst(rig: BaseRig, controller: Controller, request: Request) -> Burst:
        burst = rig.fire(request)
        for _ in range(_REPEATS):
            if not controller.doubts(burst):
                break
            seen = (
                f"{burst.switches} of {burst.pulses} pulses at {quantity(burst.current, digits=8)}"
            )
            rig.context.note(
                "doubt",
                f"{seen} is too few for the curve, as if a trigger was lost. Measuring again.",
            )
            rig.recover()
            earlier, burst = burst.warnings, rig.fire(request)
            if not controller.doubts(burst):  # else the curve has moved, which the point reports
                earlier += (
                    Finding(
                        "outlier",
                        f"One burst counted too few for the curve ({seen}), and its repeat is "
                        "used instead. If this recurs, check the trigger, and whether the curve "
                        "jumps back and forth.",
                    ),
                )
            burst = replace(burst, warnings=(*earlier, *burst.warnings))
        return burst

    @contextmanager
    def _rig(self) -> Iterator[BaseRig]:
        campaign, facts = self.stored.campaign, self.stored.facts
        emulated = facts["dry_run"] and campaign.rig.generator and campaign.rig.counter
        kind = "visa" if emulated else "simulated" if facts["dry_run"] else campaign.rig.kind
        clock = self._clock(virtual=self.own_rig is None and (emulated or kind == "simulated"))

        def note(kind: str, message: str) -> None:
            # The rig may be halfway through making the bench safe, so this must not raise;
            # a full disk stops the run at its next burst.
            with suppress(StorageError):
                self.record.add_event(clock.now(), kind, message)
            self.observer.noted(kind, message)

        context = RigContext(
            clock=clock,
            seed=facts["seed"],
            bursts_done=len(self.stored.bursts),
            note=note,
            traffic_log=self.folder / TRAFFIC_LOG if self.traffic_log else None,
            dry_run=facts["dry_run"],
        )
        with ExitStack() as stack:
            if emulated:
                bench = plugins.load("benches", "emulated")(
                    campaign, seed=context.seed, clock=clock, bursts_done=context.bursts_done
                )
                campaign = campaign.with_addresses(stack.enter_context(bench).addresses)
                self.axes.follower = bench.follow
            if self.own_rig is not None:
                yield stack.enter_context(OwnRig(campaign, context, self.own_rig))
            else:
                yield stack.enter_context(plugins.load("rigs", kind)(campaign, context))

    def _clock(self, virtual: object) -> Clock:
        bursts = self.stored.bursts
        elapsed = bursts[-1][1].start + bursts[-1][1].duration if bursts else 0.0
        if virtual:
            return VirtualClock(elapsed)
        since_start = datetime.now(UTC) - datetime.fromisoformat(self.stored.facts["started"])
        return WallClock(max(elapsed, since_start.total_seconds()))

    def _check_same_bench(self, rig: BaseRig) -> None:
        now = rig.instruments()
        for role, before in self.stored.instruments.items():
            identity = now.get(role, {}).get("identity")
            if identity != before.get("identity"):
                raise InstrumentError(
                    f"{self.folder}: the {role} is now {identity!r}, but this run was measured "
                    f"with {before.get('identity')!r}. Nothing was fired. Connect that "
                    "instrument again, or begin a new run."
                )
        if self.stored.bursts and rig.simulated != self.stored.facts["simulated"]:
            raise InstrumentError(
                f"{self.folder}: resuming would mix simulated and real counts. Nothing was "
                "fired. Use the rig that began this run, or begin a new one."
            )
