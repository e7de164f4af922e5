"""The pictures of the page on deconvolution, one for each stage, from simulated runs.

Run: python -m benchmarks.pictures
"""

from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from matplotlib.colors import AsinhNorm, ListedColormap
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

from benchmarks.speed.runs import absorbance_blocks
from processing import Acquisition, Library, Pipeline
from processing.deconvolution import modulated
from simulator import SHAPES, Analyte, Conditions, Hump, Sample, SimulatedRun, Wear, alkanes, pegs

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
LARGEST_BYTES = 80_000
BLUE, ORANGE, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#888888"
START_S, SHOWN_AT_S = 160, 340
CONDITIONS = Conditions(duration_s=720, shape=SHAPES["curved"])
DIRTY = Wear(drift_au_h=0.1, solvent_tail_ng_s=30.0)
ALONE = Analyte("chlorobenzene", 10, 1120, 40, "haloaromatic", "C6H5Cl")
PAIR = (
    Analyte("m-xylene", 1.5, 930, 24, "monoaromatic", "C8H10"),
    Analyte("pentyl acetate", 6, 933, 25, "ester", "C7H14O2"),
)
NEIGHBOURS = (
    Analyte("ethylbenzene", 3, 868, 22, "monoaromatic", "C8H10"),
    Analyte("o-xylene", 2, 890, 24, "monoaromatic", "C8H10"),
)
UNLISTED = (
    Analyte("a ketone", 25, 1030, 55, "ketone", "C8H16O"),
    Analyte("a phenol", 4, 1260, 60, "phenol", "C9H12O"),
)
POLAR = (*pegs(2, 2), *PAIR, *NEIGHBOURS, Analyte("toluene", 3, 790, 22, "monoaromatic", "C7H8"))
LISTED = (*alkanes(7, 12), *POLAR, ALONE)
HUMP = Hump("monoaromatic", 40, lri=(1000, 1350), peg2i=(12, 30))


class Example:
    """A simulated run, and the analysis of its spectra or only of their mean."""

    def __init__(self, sample, wear=CONDITIONS.wear):
        self.run = SimulatedRun(replace(CONDITIONS, wear=wear), sample, seed=1)
        self.time_s, self.absorbance = map(
            np.concatenate, zip(*absorbance_blocks(self.run, START_S), strict=True)
        )
        self.truth = {peak.name: peak for peak in self.run.truth()}

    def analysed(self, one_channel=False):
        nm, values, how = self.run.wavelength_nm, self.absorbance, CONDITIONS
        listed = {analyte.name for analyte in LISTED}
        library = Library(tuple(e for e in self.run.library().entries if e.name in listed))
        if one_channel:
            nm, values, library = np.array([np.nan]), values.mean(axis=1, keepdims=True), None
        acquisition = Acquisition(nm, how.period_s, 0, how.path_length_cm, how.cell_flow_ml_min)
        pipeline = Pipeline(acquisition, library=library, live=False)
        pipeline.feed(self.time_s, values)
        pipeline.finish()
        return pipeline.result()

    def first_stages(self):
        """The background and the maxima around `SHOWN_AT_S`. No result holds these."""
        looks, find_peaks, plane_of = [], modulated.find_peaks, modulated.Plane

        def note_plane(cells, *others):
            plane = plane_of(cells, *others)
            mau = 1e3 * plane.noise * plane.signal().detector.mean
            parts = plane.signal().net + plane.signal().settled, plane.streaked
            net, streaks, steady = (part @ mau for part in (*parts, plane.background.steady))
            measured = cells.white @ mau / plane.noise
            time_s = plane.axis.time_s(np.arange(len(cells)))
            looks.append({"time_s": time_s, "measured": measured, "net": net})
            looks[-1]["repeated"] = streaks + steady
            return plane

        def note_peaks(signal, scales, usual, *others):
            # The maxima of peaks that have been settled are wanted too.
            whole = replace(signal, net=signal.net + signal.settled, settled=0 * signal.settled)
            cells = find_peaks(whole, scales, usual, *others).cells(signal.per_row)
            looks[-1]["maxima_s"] = signal.axis.time_s(cells)
            return find_peaks(signal, scales, usual, *others)

        with patch.multiple(modulated, Plane=note_plane, find_peaks=note_peaks):
            self.analysed()
        return min(looks, key=lambda look: abs(look["time_s"].mean() - SHOWN_AT_S))


def panels(count, height=3.2, **options):
    figure = Figure(figsize=(10, height), layout="constrained")
    return figure, figure.subplots(1, count, **options)


def save(figure, name):
    path = IMAGES / f"{name}.png"
    figure.savefig(path, dpi=90, pil_kwargs={"optimize": True})
    assert path.stat().st_size < LARGEST_BYTES, path
    print(path.name, path.stat().st_size, "bytes")


def draw_plane(axes, time_s, values, title, **style):
    period_s = CONDITIONS.period_s
    per_row = round(period_s / np.median(np.diff(time_s)))
    rows = values[: len(values) // per_row * per_row].reshape(-1, per_row)
    left_s = round(time_s[0] / period_s) * period_s - period_s / 2
    extent = left_s, left_s + len(rows) * period_s, 0, period_s
    style = {"cmap": "Greys", "norm": AsinhNorm(1.0, 0, 100), "interpolation": "nearest"} | style
    axes.set_ylim(1.5, period_s)
    axes.set(title=title, xlabel="first dimension (s)", ylabel="second dimension (s)")
    return axes.imshow(rows.T, origin="lower", aspect="auto", extent=extent, **style)


def peak_named(result, analyte):
    return next(peak for peak in result.peaks if peak.name == analyte.name)


def draw_background(look):
    figure, every = panels(4, sharey=True)
    baseline = look["measured"] - look["repeated"] - look["net"]
    parts = {
        "as measured": look["measured"] - baseline.min(),
        "baseline": baseline - baseline.min(),
        "bleed and streaks": look["repeated"],
        "left for the peaks": look["net"],
    }
    for axes, (title, values) in zip(every, parts.items(), strict=True):
        image = draw_plane(axes, look["time_s"], values, title)
        axes.label_outer()
    figure.colorbar(image, label="mean absorbance (mAU)", ticks=[0, 1, 10, 100], format="%g")
    save(figure, "background")


def draw_maxima(look):
    figure, (plane, trace) = panels(2)
    time_s, net, maxima_s = look["time_s"], look["net"], look["maxima_s"]
    draw_plane(plane, time_s, net, "one mark for each maximum")
    # The first modulations hold the tails of peaks that eluted before them.
    maxima_s = maxima_s[maxima_s > time_s[0] + 2 * CONDITIONS.period_s]
    t2_s = maxima_s % CONDITIONS.period_s
    plane.plot(maxima_s - t2_s, t2_s, "+", color=ORANGE, markersize=11, markeredgewidth=2)
    trace.plot(time_s, net, color="0.3", linewidth=0.6)
    trace.plot(maxima_s, np.interp(maxima_s, time_s, net), "+", color=ORANGE, markersize=11)
    trace.set(title="the same, as the detector saw it", xlabel="run time (s)")
    trace.set(ylabel="mean absorbance (mAU)")
    save(figure, "maxima")


def left_over(example, detail):
    """The main spectrum in what the best single one leaves of a peak."""
    tall = detail.observed > 0.2 * detail.observed.max()
    frames = example.time_s.searchsorted(detail.time_s[tall])
    # This sample leaves the 0.5 s that end 1.5 s before each slice empty.
    empty = frames[:, None] - np.arange(150, 200)
    values = example.absorbance[frames] - example.absorbance[empty].mean(axis=1)
    _, sizes, spectra = np.linalg.svd(values, full_matrices=False)
    return 100 * sizes[1] / sizes[0] * spectra[1] / np.abs(spectra[0]).max()


def draw_counting(example, result):
    figure, (slices, spectra) = panels(2)
    peaks = [peak_named(result, analyte) for analyte in PAIR]
    detail = result.details[peaks[0].id]
    shown = detail.time_s < peaks[0].t1_s + 5 * CONDITIONS.period_s
    slices.plot(1e3 * detail.observed[shown], ".", color="0.3", markersize=2, label="measured")
    for peak, colour in zip(peaks, (BLUE, ORANGE), strict=True):
        slices.plot(1e3 * detail.fitted[peak.id][shown], color=colour, label=peak.name)
    slices.set(title="one spot, two compounds", xlabel="its slices, end to end", xticks=[])
    slices.set(ylabel="mean absorbance (mAU)")
    slices.legend(frameon=False)
    nm, alone = example.run.wavelength_nm, result.details[peak_named(result, ALONE).id]
    spectra.plot(nm, left_over(example, detail), color=GREEN, label="at this spot")
    spectra.plot(nm, left_over(example, alone), color=GREY, label="at a pure peak that tails")
    spectra.set(title="what the best single spectrum leaves over", xlabel="wavelength (nm)")
    spectra.set(ylabel="% of the tallest band")
    spectra.legend(frameon=False, loc="lower left")
    save(figure, "counting")


def gaussian(x, height, centre, sd):
    return height * np.exp(-0.5 * ((x - centre) / sd) ** 2)


def draw_sharing(example, result):
    figure, (envelope, valleys) = panels(2)
    peak, period_s = peak_named(result, ALONE), CONDITIONS.period_s
    detail, step_s = result.details[peak.id], np.diff(result.details[peak.id].time_s).min()
    rows, row = np.unique((detail.time_s - peak.t2_s + 1) // period_s, return_inverse=True)
    t1_s = rows * period_s
    seen, share = (
        1e3 * step_s * np.bincount(row, y) for y in (detail.observed, detail.fitted[peak.id])
    )
    plain = curve_fit(gaussian, t1_s, seen, (seen.max(), peak.t1_s, period_s))[0]
    true, fine_s = 1e3 * example.truth[ALONE.name].area, np.linspace(t1_s[0], t1_s[-1], 400)
    envelope.plot(t1_s, seen, "o", color="0.3", markersize=4, label="measured")
    label = f"shape and what the signal adds: {1e3 * peak.area / true:.0%} of the true area"
    envelope.plot(t1_s, share, color=BLUE, label=label)
    label = f"a plain Gaussian: {gaussian(t1_s, *plain).sum() / true:.0%}"
    envelope.plot(fine_s, gaussian(fine_s, *plain), "--", color=ORANGE, label=label)
    envelope.set(title="a peak that tails", xlabel="first dimension (s)", yscale="log")
    envelope.set(ylabel="area of each slice (mAU s)", ylim=(seen.max() / 1e3, seen.max() * 20))
    # Beyond this, the next alkane reaches the same frames.
    envelope.set_xlim(t1_s[0] - 2, peak.t1_s + 42)
    envelope.legend(frameon=False, fontsize=9, loc="upper right")

    single = example.analysed(one_channel=True)
    peaks = [peak for peak in single.peaks if "background" not in peak.flags]
    time_s, mean = example.time_s, 1e3 * example.absorbance.mean(axis=1)
    draw_plane(valleys, time_s, mean - floor(mean), "one channel: shared along the valleys")
    shares = np.zeros((len(peaks), len(time_s)))
    for own, peak in zip(shares, peaks, strict=True):
        detail = single.details[peak.id]
        frames = time_s.searchsorted(detail.time_s).clip(1, len(time_s) - 1)
        own[frames] = own[frames - 1] = detail.fitted[peak.id]
    owner = np.ma.array(shares.argmax(axis=0) % 6, mask=shares.max(axis=0) < 2e-4)
    colours = ListedColormap([BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9"])
    draw_plane(valleys, time_s, owner, valleys.get_title(), cmap=colours, norm=None, alpha=0.5)
    first, last = (example.truth[analyte.name] for analyte in NEIGHBOURS)
    valleys.set(xlim=(first.t1_s - 20, last.t1_s + 90), ylim=(first.t2_s - 0.3, first.t2_s + 0.7))
    save(figure, "sharing")


def floor(trace):
    """A rough baseline, to draw a plane above."""
    per_row = round(CONDITIONS.period_s * CONDITIONS.rate_hz)
    return np.repeat(np.quantile(trace.reshape(-1, per_row), 0.3, axis=1), per_row)


def draw_balance():
    example = Example(Sample((*LISTED, *UNLISTED), (HUMP,)), Wear(bleed_ng_s=300))
    result, mean = example.analysed(), 1e3 * example.absorbance.mean(axis=1)
    figure, (plane, bars) = panels(2, width_ratios=[5, 2])
    draw_plane(plane, example.time_s, mean - floor(mean), "peaks, a hump and column bleed")
    colours = {"named": BLUE, "unnamed": ORANGE, "unresolved": GREEN, "background": GREY}
    for peak in result.peaks:
        kind = "background" if "background" in peak.flags else "named" if peak.name else "unnamed"
        wraps, t2_s = divmod(peak.t2_s, CONDITIONS.period_s)
        t1_s = peak.t1_s + wraps * CONDITIONS.period_s
        plane.plot(t1_s, t2_s, "o", color=colours[kind], markeredgecolor="white")
    areas = np.array([getattr(result.balance, kind) for kind in colours])
    drawn = bars.barh(list(colours), 100 * areas / areas.sum(), color=list(colours.values()))
    bars.bar_label(drawn, fmt="%.0f", padding=2)
    bars.set(title="the balance", xlabel="% of the signal", xlim=(0, 100), ylim=(3.6, -0.6))
    save(figure, "balance")


if __name__ == "__main__":
    look = Example(Sample(POLAR), DIRTY).first_stages()
    draw_background(look)
    draw_maxima(look)
    example = Example(Sample(LISTED))
    result = example.analysed()
    draw_counting(example, result)
    draw_sharing(example, result)
    draw_balance()
