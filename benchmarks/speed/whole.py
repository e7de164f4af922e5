"""The rows that time `gcvuv process` as a whole process."""

import json
from pathlib import Path

from benchmarks.speed.bench import Figure, cost_of, side_by_side
from benchmarks.speed.runs import named_run, write_enlarged, write_repeated

SAME_MEMORY = 1.2
"""The results themselves grow with the run, so `the same` is read as within a fifth."""


def process(bench, run, library, out="out"):
    return ("-m", "daq", "process", run, "--library", library, "--out", bench.scratch / out)


def found(bench, out="out"):
    summary = json.loads((bench.scratch / out / "summary.json").read_text("utf-8"))
    return (
        f"{summary['spectra']:,} spectra, {summary['peaks']} peaks, {summary['named_peaks']} named"
    )


def megamix(bench):
    """`gcvuv process`, report included, against the floor: a process that imports numpy, numba and
    h5py, reads the absorbance in blocks and multiplies it by 32 columns. Medians, warm caches."""
    return _against_floor(bench, "megamix", 4)


def fuel(bench):
    """The same on a fuel of over a thousand compounds."""
    return _against_floor(bench, "fuel", 15)


def _against_floor(bench, name, most):
    folder = named_run(bench, name)
    floor, ours = side_by_side(
        (Path(__file__).with_name("floor.py"), folder / "run.h5"),
        process(bench, folder / "run.h5", folder / "library"),
        bench.repeats,
    )
    yield Figure(f"{'given' if bench.given_runs else 'simulated'} run: {found(bench)}")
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
    yield Figure(f"{time:.1f} × the time: {long} against {short}", "at most 11", time <= 11)
    yield Figure(f"{memory:.2f} × the memory", f"the same, to {SAME_MEMORY}", memory <= SAME_MEMORY)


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
    yield Figure(f"compiling adds {first.wall_s - second.wall_s:.0f} s: {first}, then {second}")
