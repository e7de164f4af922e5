import os
import re
import shutil
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest
from filelock import FileLock

from daq.jobs.study.run_files import find_runs, sample_names
from daq.runtime.errors import UserError

pytestmark = pytest.mark.slow
SAMPLES = [f"day {n}_run" for n in range(3)]


def assert_one_row_each(table, truths):
    assert len(table) == len(truths[-1])
    for row, name in zip(table, truths[-1], strict=True):
        areas = [float(row[sample]) if row[sample] else 0 for sample in SAMPLES]
        true = [truth[name].area if name in truth else 0 for truth in truths]
        assert areas == pytest.approx(true, rel=0.1), name


def test_drifting_runs_and_bad_files_on_local_cores(gcvuv, rows, drifting, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    Path("cut.h5").write_bytes(drifting.files[0].read_bytes()[:5000])
    files = ("cut.h5", *drifting.files, "absent.h5")
    said = gcvuv(
        "batch", *files, "--library", drifting.library, "--out", "out", "--workers", 2, fails=True
    )
    assert "[5/5]" in said
    assert "2 of 5 runs failed" in said
    errors = {row["sample"]: row["error"] for row in rows("out/samples.csv")}
    assert [name for name, error in errors.items() if f"{name}.h5" in error] == ["cut", "absent"]

    table = rows("out/compounds.csv")
    assert_one_row_each(table, drifting.truths)
    assert [row["found_in"] for row in table if not row["name"]] == ["3", "2"]
    assert table[1]["name"] == "'=<b>xylene</b>"
    assert float(rows("out/amounts.csv")[1][SAMPLES[2]]) == pytest.approx(20, rel=0.1)
    assert len(rows("out/matches.csv")) == sum(map(len, drifting.truths))

    page = Path("out/overview.html").read_text("utf-8")
    assert "=&lt;b&gt;xylene" in page
    assert "&lt;i&gt;soil" in page
    assert not re.search("<b>|<i>|<script|https?:", page)
    links = re.findall('<a href="(.*?)"', page)
    assert [Path("out", unquote(link)).is_file() for link in links] == [True] * 4
    assert "trends.html" in links


def test_runs_without_markers_are_matched_by_corrected_times(gcvuv, rows, drifting, performed):
    gcvuv("batch", drifting.library.parent, "--out", "out")
    assert_one_row_each(rows("out/compounds.csv"), drifting.truths)
    drifts_s = [float(row["drift_t1_s"]) for row in rows("out/samples.csv")]
    true_s = drifting.truths[2]["n-C9"].t1_s - drifting.truths[0]["n-C9"].t1_s
    assert true_s > 15
    assert drifts_s[2] - drifts_s[0] == pytest.approx(true_s, abs=2)


def test_only_what_has_changed_is_done_again(gcvuv, drifting, performed):
    shutil.copytree(drifting.library, "library")
    for name in "ab":
        shutil.copy(drifting.files[0], f"{name}.h5")
    Path("method.toml").write_text('library = "library"\n')

    def again(*flags, fails=False):
        performed.clear()
        gcvuv("batch", "*.h5", "--method", "method.toml", "--out", "out", *flags, fails=fails)
        return "".join(performed)

    assert again() == "ab"
    table = Path("out/compounds.csv").read_bytes()
    Path("out/compounds.csv").unlink()
    assert again() == ""
    assert Path("out/compounds.csv").read_bytes() == table
    os.utime("b.h5", (0, 0))
    assert again() == "b"
    Path("out/runs/a/batch.json").unlink()
    Path("out/runs/a/.partial-x").mkdir()
    assert again() == "a"
    assert not Path("out/runs/a/.partial-x").exists()
    archive = Path("out/runs/a/result.hdf")
    archive.write_bytes(bytes(archive.stat().st_size))
    assert [again(fails=True), again()] == ["", "a"]

    Path("b.h5").unlink()
    spectrum = Path("library/n-c9.csv")
    spectrum.write_text("".join(spectrum.read_text("utf-8").splitlines(True)[:-1]), "utf-8")
    assert again() == "a"
    Path("method.toml").write_text('library = "library"\n[analysis]\ndetection_snr = 9\n')
    assert [again(), again("--redo"), again("--phase", 1)] == ["a"] * 3


def test_what_would_fail_every_run_is_refused_at_once(gcvuv, drifting, performed, monkeypatch):
    command = ("batch", drifting.files[0], "--out", "out")
    assert "no such library" in gcvuv(*command, "--library", "none", fails=True)
    assert not Path("out").exists()
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "install distributed" in gcvuv(*command, "--scheduler", "tcp://127.0.0.1:1", fails=True)
    with FileLock("out/.batch.lock"):
        assert "another batch" in gcvuv(*command, fails=True)
    assert not performed
    assert "no run could be" in gcvuv("batch", "absent.h5", "--out", "out", fails=True)
    assert not Path("out/compounds.csv").exists()


def test_every_file_gets_a_name_of_its_own():
    names = {
        "/s/one.h5": "one",
        "/s/A.D/FID1A.ch": "A.D_FID1A",
        "/s/B.D/fid1a.ch": "B.D_fid1a",
        "/s/two.h5": "two.h5",
        "/s/two.cdf": "two.cdf",
        "/s/Name.h5": "Name.h5",
        "/s/a?b.h5": "a_b",
        "/s/a|b.h5": "a_b (2)",
        "/s/...h5": "run",
    }
    assert sample_names(list(map(Path, names)), ["name"]) == list(names.values())


def test_folders_and_patterns_give_each_run_once_in_order(tmp_path):
    for name in ("r10.h5", "r2.CDF", "notes.csv", ".hidden.h5"):
        (tmp_path / name).touch()
    found = find_runs([tmp_path, tmp_path / "r*"])
    assert [path.name for path in found] == ["r2.CDF", "r10.h5"]
    with pytest.raises(UserError, match="matches no file"):
        find_runs([tmp_path / "*.ch"])
