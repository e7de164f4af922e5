import re
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

DOCS = Path(__file__).resolve().parents[3] / "docs"
PAGES = (
    "index-a-table",
    "assign-isomers",
    "predict-pcbs",
    "calibrate-amounts",
    "check-suitability",
)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_print_what_the_page_shows(app, tmp_path, monkeypatch, page):
    shutil.copytree(DOCS / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    text = (DOCS / "how-to" / f"{page}.md").read_text("utf-8")
    examples = re.findall(r"```console\n\$ gcvuv (.*?)\n(.*?)```", text, re.DOTALL)
    assert examples
    for command, shown in examples:
        result = CliRunner().invoke(app, command, catch_exceptions=False)
        assert (result.exit_code, result.stderr) == (0, "")
        assert set(shown.splitlines()) - {"..."} <= set(result.stdout.splitlines())
