"""The rows that time `gcvuv process` as a whole process."""

import json
from pathlib import Path

from benchmarks.speed.bench import Figure, cost_of, side_by_side
from benchmarks.speed.runs import (
    Absent,
    named_run,
    write_enlarged,
    write_repeated,
    write_spots,
    write_trace,
)
from tests.outside import SHARED

SAME_MEMORY = 1.2
"""The results themselves grow with the run, so `the same` is read as within a fifth."""
IMPORTING = ("-c", "import h5py, numba")
SMALL_FILES = ("gcxgc/mylbd5.CDF", "traces/chemstation_179_mustang.ch")
FOLDERS = ("absorbance", "andi", "gcxgc", "traces")
FLAGS = {
    "mylbd5.CDF": ("--period", 5),
    "08GB.cdf": ("--period", 5),
    "Test_reference_chromatogram.cdf": ("--period", 8.07165),
    "1testdata.csv": ("--period", 4, "--rate", 25.25),
    "MF_AE3.txt": ("--period", 6, "--rate", 100),
}
"""What these files do not state."""


def process(bench, run, library=None, out="out"):
    flags = ("--library", library) if library else FLAGS.get(run.name, ())
    return ("-m", "daq", "process", run, *flags, "--out", bench.scratch / out)


def found(bench, out="out"):
    summary = json.loads((bench.scratch / out / "summary.json").read_text("utf-8"))
    return (
        f"{summary['spectra']:,} spectra, {summary['peaks']} peaks, {summary['named_peaks']} named"
    )


def megamix(bench):
    """`gcvuv process`, report included, against the floor: a process that imports numpy, numba and
    h5py, reads the absorbance in blocks and multiplies it by 32 columns. Medians, warm caches."""
    return _against_floor(bench, "megamix", 3)


def fuel(bench):
    """The same on a fuel of over a thousand compounds."""
    return _against_floor(bench, "fuel", 5)


def tailing(bench):
    """The same on peaks with the shapes of a real run, a third of them in no library."""
    return _against_floor(bench, "tailing", 5)


def oil(bench):
    """The same on six thousand compounds."""
    return _against_floor(bench, "oil", 8)


def small_files(bench):
    """`gcvuv process` on two small files of real instruments, against Python importing h5py and
    numba."""
    for name in SMALL_FILES:
        floor, ours = side_by_side(IMPORTING, process(bench, _data() / name), bench.repeats)
        ratio = ours.wall_s / floor.wall_s
        text = f"{Path(name).name}: {ratio:.1f} × the floor: {ours} against {floor}"
        yield Figure(text, "at most 8", ratio <= 8)


def real_files(bench):
    """`gcvuv process` on every other run of a real instrument, each taking turns with megamix."""
    folder, data = named_run(bench, "megamix"), _data()
    usual = process(bench, folder / "run.h5", folder / "library", "usual")
    for path in sorted(path for name in FOLDERS for path in (data / name).iterdir()):
        if path.suffix != ".md" and path.relative_to(data).as_posix() not in SMALL_FILES:
            theirs, ours = side_by_side(usual, process(bench, path), repeats=1)
            ratio = ours.wall_s / theirs.wall_s
            text = f"{path.name}, {found(bench)}: {ratio:.2f} × megamix, {ours.wall_s:.2f} s"
            yield Figure(text, "at most 1", ratio <= 1)


def _data():
    if not (SHARED / "data").exists():
        raise Absent(f"it needs the reference material in {SHARED}")
    return SHARED / "data"


def _against_floor(bench, name, most):
    folder = named_run(bench, name)
    floor, ours = side_by_side(
        (Path(__file__).with_name("floor.py"), folder / "run.h5"),
        process(bench, folder / "run.h5", folder / "library"),
        bench.repeats,
    )
    yield Figure(found(bench))
    ratio = ours.wall_s / floor.wall_s
    yield Figure(
        f"{ratio:.1f} × the floor: {ours} against {floor}", f"at most {most}", ratio <= most
    )


def length(bench):
    """`gcvuv process` on the demo run, and on ten of it end to end."""
    folder = named_run(bench, "demo")
    commands = []
    for times in (1, 10):
        write_repeated(folder / "run.h5", bench.scratch / f"{times}.h5", times)
        commands.append(
            process(bench, bench.scratch / f"{times}.h5", folder / "library", str(times))
        )
    short, long = side_by_side(*commands, repeats=1)
    (bench.scratch / "10.h5").unlink()
    yield Figure(f"{found(bench, '1')}; then {found(bench, '10')}")
    time, memory = long.wall_s / short.wall_s, long.memory_mb / short.memory_mb
    yield Figure(f"{time:.1f} × the time: {long} against {short}", "at most 10", time <= 10)
    yield Figure(f"{memory:.2f} × the memory", f"the same, to {SAME_MEMORY}", memory <= SAME_MEMORY)


def peaks(bench):
    """`gcvuv process` on a modulated run with 60 peaks, and on one as long with 600."""
    for count in (60, 600):
        write_spots(bench.scratch / f"spots-{count}.h5", count)
    return _ten_times(bench, "spots-60", "spots-600")


def trace(bench):
    """`gcvuv process` on one channel with no modulator: 100,000 points with 100 peaks, and a
    million with 1,000."""
    for count in (100, 1000):
        write_trace(bench.scratch / f"trace-{count}.h5", 1000 * count, count)
    return _ten_times(bench, "trace-100", "trace-1000")


def _ten_times(bench, *names):
    commands = (process(bench, bench.scratch / f"{name}.h5", out=name) for name in names)
    few, many = side_by_side(*commands, repeats=1)
    yield Figure("; then ".join(found(bench, name) for name in names))
    ratio = many.wall_s / few.wall_s
    yield Figure(f"{ratio:.1f} × the time: {many} against {few}", "at most 10", ratio <= 10)


def library(bench):
    """`gcvuv process` on megamix with its library, and with nine look-alikes added for each."""
    folder, larger = named_run(bench, "megamix"), bench.scratch / "larger"
    entries = write_enlarged(folder / "library", larger, 10)
    small, large = side_by_side(
        process(bench, folder / "run.h5", folder / "library", "small"),
        process(bench, folder / "run.h5", larger, "large"),
        repeats=1,
    )
    yield Figure(
        f"{entries} entries: {found(bench, 'small')}; {10 * entries}: {found(bench, 'large')}"
    )
    ratio = large.wall_s / small.wall_s
    yield Figure(f"{ratio:.2f} × the time: {large} against {small}", "at most 2", ratio <= 2)


def first_run(bench):
    """`gcvuv process` on the demo run with an empty cache of compiled kernels, and then again."""
    folder = named_run(bench, "demo")
    command = process(bench, folder / "run.h5", folder / "library")
    first, second = (
        cost_of(command, {"NUMBA_CACHE_DIR": str(bench.scratch / "kernels")}) for _ in range(2)
    )
    more_s = first.wall_s - second.wall_s
    text = f"compiling adds {more_s:.1f} s: {first.wall_s:.1f} s, then {second.wall_s:.1f} s"
    yield Figure(text, "at most 10", more_s <= 10)
