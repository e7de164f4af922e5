"""How long the report takes to write, and the page to load and to draw, for one result folder.

    python benchmarks/page.py [FOLDER]

It works on a copy. With no folder, it makes up an hour at 100 Hz with 1,500 named peaks.
It needs the dev extra and Chromium.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from daq.analysis.result_writer import ResultWriter
from daq.settings.web import WebSettings
from daq.storage.result.archive import read_result
from daq.storage.result.summary import Provenance
from daq.views.report import REPORT, write_report
from daq.web.server import claiming, serving_app
from daq.web.viewer import viewer_app
from processing.peak import Peak
from processing.results import PeakDetail, RunResult, Slice
from processing.settings import Acquisition

QUIET = ("--disable-gpu", "--disable-background-networking", "--disable-component-update")
WINDOWS = ((1366, 700), (1920, 1080))
# The page draws in the next animation frame, so a callback on each side of its own times it.
ZOOM_MS = """async canvas => {
    const {left, top, width, height} = canvas.getBoundingClientRect();
    const frame = () => new Promise(done => requestAnimationFrame(() => done(performance.now())));
    const times = [];
    for (let step = 0; step < 30; step++) {
        const before = frame();
        const place = {clientX: left + width / 2, clientY: top + height / 2};
        canvas.dispatchEvent(new WheelEvent("wheel", {...place, deltaY: step < 15 ? -40 : 40}));
        const after = frame();
        times.push(await after - await before);
    }
    return times;
}"""


def make_up(folder: Path) -> None:
    random, time_s = np.random.default_rng(0), np.arange(360_000) / 100
    trace, peaks, details = random.normal(0, 1e-4, len(time_s)), [], {}
    wavelength_nm = np.arange(125, 240.1, 0.5)
    for id_, t1_s in enumerate(np.sort(random.uniform(30, 3570, 1500)), 1):
        t2_s, height = random.uniform(1, 5), 10 ** random.uniform(-3, -1)
        releases = round(t1_s / 6) + np.arange(-2, 3)[:, None]
        frames = (600 * releases + round(100 * t2_s) + np.arange(-30, 30)).ravel()
        first, second = (frames // 600 * 6 - t1_s) / 4, (time_s[frames] % 6 - t2_s) / 0.08
        own = (height * np.exp(-(first**2 + second**2) / 2)).astype(np.float32)
        trace[frames] += own
        peaks.append(Peak(id_, f"compound {id_}", "", t1_s, t2_s, area=height, height=height))
        fitted = {id_: own, id_ % 1500 + 1: own / 2}
        details[id_] = PeakDetail(time_s[frames], own, fitted, random.random(231, np.float32))
    with ResultWriter(folder, Acquisition(wavelength_nm, 6.0)) as writer:
        rows = enumerate(trace.astype(np.float32).reshape(600, 600))
        writer.add(Slice(k, 6.0 * k, 0.01, {"mean": row}, 6.0 * k) for k, row in rows)
        writer.write(RunResult(tuple(peaks), len(time_s), 0, details), Provenance())


def time_report(folder: Path) -> None:
    stored, times_s = read_result(folder), []
    for _ in range(5):
        start_s = time.process_time()
        write_report(stored)
        times_s.append(time.process_time() - start_s)
    size_kb = (folder / REPORT).stat().st_size / 1e3
    print(f"{len(stored.result.peaks)} peaks, {stored.result.spectra} spectra")
    print(f"report: {statistics.median(times_s):.2f} s of CPU, {size_kb:.0f} kB")


def time_page(page: Page, url: str) -> str:
    start_s = time.perf_counter()
    page.goto(url)
    page.locator("#rows tr[data-id]").first.wait_for()
    load_s = time.perf_counter() - start_s
    times_ms = page.locator(".pane canvas").first.evaluate(ZOOM_MS)
    return f"shown after {load_s:.1f} s; a step of zoom takes {statistics.median(times_ms):.0f} ms"


def main(folder: Path) -> None:
    time_report(folder)
    with (
        claiming(WebSettings(listen="127.0.0.1:0")) as port,
        serving_app(viewer_app([folder]), port),
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for width, height in WINDOWS:
            page = browser.new_page(viewport={"width": width, "height": height})
            print(f"page at {width} × {height}: {time_page(page, port.url)}")
            page.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "result"
        if sys.argv[1:]:
            shutil.copytree(sys.argv[1], copy)
        else:
            make_up(copy)
        main(copy)
