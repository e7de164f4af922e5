"""The commands of the manual's day in a fuels lab."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import daq
from tests.daq.processes import ending, launch
from tests.daq.rig import until
from tests.test_manual import DOCS, ROOT, blocks, run


@pytest.mark.slow
def test_a_run_goes_from_the_inbox_to_a_reviewed_report(tmp_path, monkeypatch):
    lab = shutil.copytree(DOCS / "examples/fuels-lab", tmp_path / "docs/examples/fuels-lab")
    shutil.copytree(ROOT / "config/libraries", tmp_path / "config/libraries")
    monkeypatch.chdir(lab)
    text = "".join(blocks(DOCS / "how-to/a-day-in-a-fuels-lab.md", "sh"))
    serve, demo, export, *others = map(shlex.split, re.findall(r"(?m)^gcvuv (.*)", text))
    serve = [lab / word if word in ("inbox.toml", "data") else word for word in serve]
    with (
        Path("log").open("w") as log,
        ending(launch(*serve, "--listen", "127.0.0.1:0", "--web", "off", stdout=log, stderr=log)),
    ):
        run(demo)
        run(export)
        folder = until(lambda: next(lab.glob("data/runs/inbox/*/summary.json"), None)).parent
        peaks = daq.open_result(folder).peaks
        unnamed = peaks[peaks.name.isna()].sort_values("area").id.iloc[0]
        for words in others:
            run([{"RESULT": str(folder), "ID": str(unnamed)}.get(word, word) for word in words])
    result = daq.open_result(folder)
    assert result.summary["review"]["state"] == "reviewed"
    assert "also in yesterday" in result.report.read_text("utf-8")
    assert result.table("regions").amount_ng.tolist() == pytest.approx([535, 105], rel=0.03)
    classes = result.table("classes").set_index("class")
    assert classes.sample_pct["monoaromatic"] == pytest.approx(16.4, abs=0.5)
    boiling = Path(folder, "boiling-points.csv").read_text("utf-8")
    assert ("monoaromatic" in boiling, "polyaromatic" in boiling) == (True, False)
    assert Path("spirit-17.xlsx").is_file()
    assert Path("charts/trends.html").is_file()
