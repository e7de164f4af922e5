"""The SRS DG645 delay generator as the modulator's clock.

One trigger starts a burst with a cycle for each modulation. Output AB is the hot jet that releases,
CD the first stage's, half a period later; EF and GH are the cold jets that pause for them.
"""

import logging
import threading
from functools import partial
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field
from pyvisa.rname import InvalidResourceName, parse_resource_name

from drivers.catalogue import Driver, DriverSettings
from drivers.clock import Clock
from drivers.dg645.watch import BurstWatch
from drivers.interfaces import DeviceError, Modulation
from drivers.safety import take_every_step
from drivers.tracking import BurstTracker
from drivers.wire.scpi import Scpi

log = logging.getLogger(__name__)
LONGEST_PERIOD_S = 42.9
_OUTPUTS = {1: "AB", 2: "CD", 3: "EF", 4: "GH"}
Inhibit = Literal["off", "triggers", "AB", "AB-CD", "AB-EF", "AB-GH"]
"""What a high level at the inhibit input blocks, in the order of the device's numbers."""
_SOURCES = {"software": 5, "falling": 4, "rising": 3}
_BUSY = 2 | 4
_ERRORS = {
    10: "value out of range",
    11: "wrong mode",
    12: "delay out of range",
    13: "illegal link",
    15: "another interface has locked it",
}


def _checked_resource(resource: str) -> str:
    try:
        parse_resource_name(resource)
    except InvalidResourceName:
        raise ValueError("write it like TCPIP::192.0.2.7::5025::SOCKET or ASRL3::INSTR") from None
    return resource


class Dg645Settings(DriverSettings):
    resource: Annotated[str, AfterValidator(_checked_resource)]
    trigger: Literal["software", "falling", "rising"] = "software"
    """The edge of the start signal, if that is wired to the trigger input."""
    trigger_level_v: float = Field(default=1.3, ge=-3.5, le=3.5)
    amplitude_v: float = Field(default=2.5, ge=0.5, le=5)
    """Into 50 Ω. An unterminated input sees about twice as much."""
    inhibit: Inhibit | None = None
    """Left out, the device keeps what it is set to."""
    stages: Literal[1, 2] = 2
    cold_jets: bool = False
    """Whether EF and GH drive the cold jets."""
    baud: int = Field(default=9600, ge=4800, le=115_200)
    visa_library: str = "@py"
    timeout_s: float = Field(default=1.0, gt=0, le=60)


class Dg645:
    """Opening it changes no setting."""

    def __init__(self, settings: Dg645Settings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._scpi = Scpi(
            settings.resource, "DG645", settings.visa_library, settings.baud, settings.timeout_s
        )
        self._lock = threading.Lock()
        self._watch: BurstWatch | None = None
        try:
            self._scpi.ask("*OPC?", int)
        except DeviceError:
            self.close()
            raise
        if "amplitude_v" not in settings.model_fields_set:
            log.warning(
                "%s: amplitude_v is not set, so the pulses have 2.5 V into 50 Ω, or 5 V into an "
                "unterminated input. Releases before 0.3 gave 5 V into 50 Ω. Under [modulator], "
                "set amplitude_v = 5 if the jets' driver needs that, or else amplitude_v = 2.5.",
                self._scpi.name,
            )

    def arm(self, modulation: Modulation) -> None:
        period_s, hot_s, settings = modulation.period_s, modulation.hot_jet_s, self._settings
        if not (0 < hot_s < period_s / 2 <= LONGEST_PERIOD_S / 2):
            raise self._error(
                f"period_s ({period_s:g}) must be at most {LONGEST_PERIOD_S}, "
                f"and hot_jet_s ({hot_s:g}) shorter than half of it"
            )
        starts_s = [0.0, period_s / 2][: settings.stages]
        with self._lock:
            self._stop_watching()
            self._reset()
            for stage, start_s in enumerate(starts_s):
                self._pulse(1 + stage, start_s, hot_s, positive=True)
                if settings.cold_jets:
                    self._pulse(3 + stage, start_s, hot_s, positive=False)
            self._set("TLVL", settings.trigger_level_v)
            self._set("BURC", modulation.count)
            self._set("BURP", period_s)
            self._set("BURM", 1)
            self._set("TSRC", _SOURCES[settings.trigger])
            burst = BurstTracker(period_s, starts_s[-1] + hot_s, self._clock.now_s())
            if settings.trigger != "software":
                # Last, since a later setting may cancel it. It admits one edge only.
                self._command("*TRG")
            self._watch = BurstWatch(self._scpi, self._clock, burst)

    def trigger(self) -> None:
        with self._lock:
            if self._watch is None:
                return
            if self._settings.trigger == "software":
                self._command("*TRG")
            self._watch.expect_trigger()

    def check(self) -> None:
        with self._lock:
            if self._watch:
                self._watch.check()
            else:
                self._scpi.ask("*OPC?", int)

    def clock_at(self, moment_s: float) -> float | None:
        watch = self._watch
        return watch.burst.clock_at(moment_s) if watch else None

    def make_safe(self) -> None:
        with self._lock:
            watch, self._watch = self._watch, None
            # The manual names no way to abort a burst, so first its pulses are given no width.
            off = [f"DLAY {2 * n + 1},{2 * n},0;LPOL {n},1;LOFF {n},0" for n in _OUTPUTS]
            take_every_step(
                self._scpi.name,
                partial(self._command, ";".join(["*CLS", *off])),
                partial(self._command, "*CLS;TSRC 5;BURM 0"),
                watch.stop if watch else lambda: None,
                self._confirm_off,
            )

    def close(self) -> None:
        with self._lock:
            self._stop_watching()
            self._scpi.close()

    def _reset(self) -> None:
        """`*RST` also resets the inhibit input, which may be the laboratory's interlock."""
        chosen = self._settings.inhibit
        inhibit = get_args(Inhibit).index(chosen) if chosen else self._scpi.ask("INHB?", int)
        self._command(f"*RST;*CLS;INHB {inhibit}")
        self._set("INHB", inhibit)

    def _confirm_off(self) -> None:
        for number, output in _OUTPUTS.items():
            delay = self._scpi.ask(f"DLAY?{2 * number + 1}", _numbers)
            if delay != [2 * number, 0] or self._scpi.ask(f"LPOL?{number}", int) != 1:
                raise self._error(f"its output {output} is not off; cut the jets' supply")
        if self._scpi.ask("*STB?", int) & _BUSY:
            raise self._error("the burst did not stop; cut the jets' supply")

    def _pulse(self, output: int, start_s: float, width_s: float, *, positive: bool) -> None:
        rise, fall = 2 * output, 2 * output + 1
        self._set("DLAY", 0, start_s, index=rise)
        self._set("DLAY", rise, width_s, index=fall)
        self._set("LAMP", self._settings.amplitude_v, index=output)
        self._set("LPOL", int(positive), index=output)

    def _set(self, name: str, *values: float, index: int | None = None) -> None:
        """Set a parameter and read it back."""
        place = [] if index is None else [index]
        command = f"{name} " + ",".join(f"{value:.12g}" for value in (*place, *values))
        self._command(command)
        # Levels are rounded to 10 mV, and the period to 10 ns.
        tolerance = 0.011 if name in ("LAMP", "TLVL") else 1e-8

        def agree(reply: str) -> None:
            kept = zip(_numbers(reply), values, strict=True)
            if not all(abs(got - wanted) <= tolerance for got, wanted in kept):
                raise ValueError(f"it reads back {reply} after {command}")

        self._scpi.ask(f"{name}?{'' if index is None else index}", agree)

    def _command(self, command: str) -> None:
        """Commands get no answer, and fail only into the error queue."""
        if code := self._scpi.ask(f"{command};LERR?", int):
            raise self._error(f"it refused {command}: {_ERRORS.get(code, f'error {code}')}")

    def _stop_watching(self) -> None:
        if self._watch:
            self._watch.stop()
        self._watch = None

    def _error(self, cause: str) -> DeviceError:
        return DeviceError(f"{self._scpi.name}: {cause}")


def _numbers(reply: str) -> list[float]:
    return [float(each) for each in reply.split(",")]


DRIVER = Driver(Dg645Settings, Dg645)
