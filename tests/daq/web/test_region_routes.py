"""Templates that are changed through the page."""

import shutil

from daq.formats.regions import read_template
from tests.daq.web.driving import post

OUTLINE = [[300.0, 2.0], [350.0, 2.0], [350.0, 3.0]]


def test_a_template_grows_and_shrinks_and_stays_in_its_folder(view, xylenes, tmp_path):
    url = view(folder := shutil.copytree(xylenes.folder, tmp_path / "out"))

    def change(**fields):
        return post(url, "/api/runs/out/regions", {"template": "mine", "name": "a"} | fields)

    for fields, cause in (
        ({"template": "../x", "outline": OUTLINE}, "letters"),
        ({"template": "NUL", "outline": OUTLINE}, "letters"),
        ({"outline": OUTLINE[:2]}, "encloses nothing"),
        ({}, "has no region"),
    ):
        assert cause in change(**fields)[2]["error"]
    assert not (folder / "templates").exists()
    assert (
        change(outline=OUTLINE)[0] == change(name="=b", outline=OUTLINE, axes="indices")[0] == 200
    )
    assert "already has" in change(outline=OUTLINE)[2]["error"]
    template = read_template(folder / "templates/mine.csv")
    a, b = template.regions
    assert (a.first, b.name, b.axes) == ((300, 350, 350), "=b", "indices")
    assert "n-C8" in [peak.name for peak in template.references]
    assert change()[0] == change(name="=b")[0] == 200
    assert not list((folder / "templates").iterdir())
