"""Compares what this release finds in recorded runs with what was found when they were taken."""

import hashlib
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from daq.analysis.replay import Replay
from daq.mqtt.hub import Hub
from daq.mqtt.message import now
from daq.runtime.errors import UserError
from daq.storage.run.header import SOFTWARE_VERSION
from daq.storage.run.reader import RecordedRun
from daq.storage.run.stored_results import Difference, Tolerance, compare, results_record
from processing.results import RunResult

_LIBRARIES = ("numpy", "scipy", "numba", "h5py")


@dataclass(frozen=True)
class Verdict:
    path: Path
    problems: tuple[str, ...] = ()
    """Whatever kept the comparison from being whole."""
    differences: tuple[Difference, ...] = ()
    facts: tuple[tuple[str, object], ...] = ()

    @property
    def analysed_by(self) -> object:
        """The release that the stored results are of."""
        return dict(self.facts).get("analysed by")

    @property
    def failures(self) -> list[str]:
        beyond = (f"{self.path}: {each}" for each in self.differences if not each.allowed)
        return [*self.problems, *beyond]


def judge(run: RecordedRun, result: RunResult, tolerance: Tolerance) -> Verdict:
    """Compare the `result` of replaying `run` with what is stored in it."""
    stored, problems = run.results(), []
    try:
        differences = compare(stored, results_record(result), tolerance) if stored else []
    except (KeyError, TypeError, AttributeError):
        stored, differences = None, []
    if not stored:
        problems.append(f"{run.path}: it holds no readable results to compare with")
    facts = {
        "run": run.header.run,
        "sample": repr(run.header.sample),
        "method": run.header.method.name,
        "outcome": run.outcome,
        "recorded by": run.header.software_version,
        "analysed by": stored.get("software_version") if stored else None,
        "spectra": run.spectra,
        "peaks": len(result.peaks),
    }
    return Verdict(run.path, (*run.damage, *problems), tuple(differences), tuple(facts.items()))


def run_files(folder: Path) -> list[Path]:
    if folder.is_file():
        return [folder]
    if not folder.is_dir():
        raise UserError(f"{folder}: no such folder; check the name")
    # A result folder has an HDF5 file of its own, which is no run.
    paths = [path for path in folder.rglob("*.h5") if not path.with_name("summary.json").exists()]
    if not paths:
        raise UserError(f"{folder}: it holds no recorded run (.h5)")
    return sorted(paths)


def validate(path: Path, tolerance: Tolerance) -> Verdict:
    """A file that cannot be replayed fails, and does not end the validation."""
    try:
        with RecordedRun(path) as run:
            result = Replay(run, Hub()).play()
            assert result, "nobody cancels it"
            return judge(run, result, tolerance)
    except UserError as error:
        return Verdict(path, (str(error),))
    except Exception as error:  # noqa: BLE001 - a release that crashes on a run has failed on it
        return Verdict(path, (f"{path}: the analysis failed ({type(error).__name__}: {error})",))


def report(verdicts: Sequence[Verdict], tolerance: Tolerance) -> str:
    failed = sum(bool(verdict.failures) for verdict in verdicts)
    allowances = [f"{tolerance.relative_pct:g} % of any figure"] if tolerance.relative_pct else []
    allowances += [f"{value:g} in {key}" for key, value in tolerance.absolute.items()]
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    heading = {
        "result": f"{'FAIL' if failed else 'PASS'}: "
        f"{len(verdicts) - failed} of {len(verdicts)} runs agree with their stored results",
        "date": now(),
        "software": f"gcxgc-vuv {SOFTWARE_VERSION}",
        "libraries": f"Python {platform.python_version()}, {libraries}",
        "computer": f"{platform.node()}, {platform.platform()}",
        "tolerance": ", or ".join(allowances) or "none: every figure must be identical",
    }
    lines = ["Validation of gcxgc-vuv against recorded runs", ""]
    lines += [f"{key:<14}{value}" for key, value in heading.items()]
    for verdict in verdicts:
        lines += ["", *_section(verdict)]
    return "\n".join([*lines, "", "", "Reviewed by: ____________________    Date: __________", ""])


def _section(verdict: Verdict) -> Iterator[str]:
    yield f"{'FAIL' if verdict.failures else 'PASS'}  {verdict.path}"
    for key, value in (("SHA-256", _sha256(verdict.path)), *verdict.facts):
        yield f"  {key:<12}{value}"
    for problem in verdict.problems:
        yield f"  {'problem':<12}{problem}"
    for difference in verdict.differences:
        yield f"  {'tolerated' if difference.allowed else 'differs':<12}{difference}"


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return f"unknown ({error.strerror})"
