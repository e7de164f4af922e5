"""Runs the pipeline under watch, and starts it again from the file if it raises or hangs."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Protocol

from daq.formats.source import Block
from daq.mqtt.reporter import RunReporter
from daq.runtime.threads import Worker
from daq.storage.run.header import RunHeader
from processing.arrays import Floats, Singles
from processing.peak import Peak
from processing.results import Event, PeakDetail, PeakUpdate, RunResult

log = logging.getLogger(__name__)
ATTEMPTS = 3
_WATCH_S = 0.1


class Analyser(Protocol):
    """What the daemon needs of `processing.pipeline.Pipeline`."""

    def feed(self, time_s: Floats, absorbance: Singles) -> list[Event]: ...
    def finish(self) -> list[Event]: ...
    def result(self) -> RunResult: ...


AnalyserFactory = Callable[[RunHeader], Analyser]


def pipeline_for(header: RunHeader) -> Analyser:
    from processing.pipeline import Pipeline  # numba takes a second to import

    return Pipeline(header.acquisition, header.method.analysis_settings(), header.library)


class Analysis:
    """`result` is there once `worker` has ended, unless every attempt failed."""

    def __init__(
        self,
        reporter: RunReporter,
        blocks: Callable[[], Iterator[Block]],
        deliver: Callable[[list[Event]], None],
        factory: AnalyserFactory,
        timeout_s: float,
        compiling: Callable[[], bool],
    ) -> None:
        self.worker = Worker("analysis watch", self._watch)
        self.result: RunResult | None = None
        self._reporter = reporter
        self._blocks = blocks
        self._deliver = deliver
        self._factory = factory
        self._timeout_s = timeout_s
        self._compiling = compiling
        self._attempt: _Attempt | None = None
        self._last_modulation: int | None = None
        self._revisions: dict[int, tuple[int, bool]] = {}

    @property
    def newest_s(self) -> float:
        """The time of the last spectrum analysed."""
        return self._attempt.newest_s if self._attempt else 0.0

    def revise(self, peaks: Iterable[Peak], details: Mapping[int, PeakDetail]) -> None:
        """Publish one more final revision of some peaks."""
        self._pass_on(
            PeakUpdate(
                peak,
                self._revisions[peak.id][0] + 1,
                self.newest_s,
                final=True,
                detail=details.get(peak.id),
            )
            for peak in peaks
        )

    def _watch(self) -> None:
        while self._compiling():
            if self.worker.stopping.wait(_WATCH_S):
                return
        for number in range(1, ATTEMPTS + 1):
            attempt = self._attempt = _Attempt(
                lambda: self._factory(self._reporter.header), self._blocks, self._pass_on
            )
            failure = self._see_through(attempt)
            # A thread cannot be killed. One that hangs is left behind, and says no more.
            attempt.worker.stopping.set()
            if failure is None:
                self.result = attempt.result
                return
            self._reporter.alarm(
                "analysis",
                f"The analysis {failure}.",
                "Recording is not affected. The analysis starts again from the run file."
                if number < ATTEMPTS
                else "Recording is not affected, but this run will have no results. "
                "Try `gcvuv process` on its file.",
            )

    def _see_through(self, attempt: "_Attempt") -> str | None:
        attempt.worker.start()
        while not attempt.worker.join(_WATCH_S):
            if self.worker.stopping.is_set():
                return None
            if attempt.busy_s() > self._timeout_s:
                return f"has hung for {self._timeout_s:g} s at {attempt.newest_s:.0f} s of the run"
        if error := attempt.worker.error:
            log.error("The analysis failed", exc_info=error)
            return f"failed at {attempt.newest_s:.0f} s ({type(error).__name__}: {error})"
        return None

    def _pass_on(self, events: Iterable[Event]) -> None:
        """A new attempt comes to the same events again, and they are not published twice."""
        self._deliver([event for event in events if self._is_new(event)])

    def _is_new(self, event: Event) -> bool:
        if isinstance(event, PeakUpdate):
            version = (event.revision, event.final)
            if version <= self._revisions.get(event.peak.id, (-1, False)) and not event.final:
                return False
            self._revisions[event.peak.id] = version
            return True
        if self._last_modulation is not None and event.modulation <= self._last_modulation:
            return False
        self._last_modulation = event.modulation
        return True


class _Attempt:
    def __init__(
        self,
        build: Callable[[], Analyser],
        blocks: Callable[[], Iterator[Block]],
        deliver: Callable[[list[Event]], None],
    ) -> None:
        self.worker = Worker("analysis", self._work)
        self.result: RunResult | None = None
        self.newest_s = 0.0
        self._build = build
        self._blocks = blocks
        self._deliver = deliver
        self._busy_since_s: float | None = time.monotonic()

    def busy_s(self) -> float:
        """How long the present call into the pipeline has lasted."""
        since_s = self._busy_since_s
        return 0.0 if since_s is None else time.monotonic() - since_s

    def _work(self) -> None:
        pipeline = self._build()
        self._busy_since_s = None
        for time_s, absorbance in self._blocks():
            self._busy_since_s = time.monotonic()
            events = pipeline.feed(time_s, absorbance)
            self._busy_since_s = None
            if self.worker.stopping.is_set():
                return
            self._deliver(events)
            self.newest_s = float(time_s[-1])
        self._busy_since_s = time.monotonic()
        events, result = pipeline.finish(), pipeline.result()
        self._busy_since_s = None
        if not self.worker.stopping.is_set():
            self._deliver(events)
            self.result = result
