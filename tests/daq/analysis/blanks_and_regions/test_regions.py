"""The signal in polygons."""

from pathlib import Path

import pytest

import daq
from daq.formats.regions import read_template, write_template
from daq.runtime.errors import UserError
from tests.daq.analysis.blanks_and_regions.conftest import column, fid, rows, summary

PEAKS = [(60, 1.0, 100), (100, 2.0, 50), (140, 3.98, 200), (180, 1.5, 30), (240, 2.5, 120)]


def box(name, x0, x1, y0, y1, more=""):
    return "".join(f"{name},{x},{y}{more}\n" for x, y in ((x0, y0), (x1, y0), (x1, y1), (x0, y1)))


def process(gcvuv, template, peaks=PEAKS, header="name,t1_s,t2_s"):
    fid("run.csv", peaks, period_s=4)
    Path("r.csv").write_text(f"{header}\n{template}", "utf-8")
    done = gcvuv("process run.csv --period 4 --regions r.csv --out out")
    assert done.status == 0, done.err
    return done.err


def test_a_region_sums_what_is_inside_across_the_seam_too(gcvuv):
    template = [
        box("two", 40, 120, 0.5, 2.5),
        box("above the seam", 120, 160, 3.5, 4.5),
        box("below the seam", 124, 164, -0.5, 0.5),
        box("half in t1", 240, 270, 2, 3),
        box("half in t2", 220, 270, 2.5, 3),
        box("empty", 10, 30, 0, 4),
        "=stretch,165,\n=stretch,280,\n",
    ]
    assert process(gcvuv, "".join(template)) == ""
    expected = dict(
        zip(column("regions.csv", "area"), (150, 200, 200, 60, 60, 0, 150), strict=True)
    )
    assert column("regions.csv", "area") == pytest.approx(expected, abs=2)
    assert column("regions.csv", "area_pct")["two"] == pytest.approx(30, abs=0.3)
    assert [row["name"] for row in rows("regions.csv")][-1] == "'=stretch"
    assert Path("out/report.html").read_text("utf-8").count("<polygon") == 9


@pytest.mark.parametrize(("later_s", "slower"), [(0, 1), (9, 1.08)])
def test_regions_follow_the_drift_of_their_reference_peaks(gcvuv, later_s, slower):
    references = "".join(f",{t1_s},{t2_s},reference\n" for t1_s, t2_s, _ in PEAKS)
    template = box("a", 88, 112, 1.8, 2.2, ",") + box("b", 228, 252, 2.3, 2.7, ",") + references
    drifted = [(t1_s + later_s, t2_s * slower, area) for t1_s, t2_s, area in PEAKS]
    assert process(gcvuv, template, drifted, "name,t1_s,t2_s,kind") == ""
    assert column("regions.csv", "area") == pytest.approx({"a": 50, "b": 120}, rel=0.02)
    write_template(Path("again.csv"), read_template(Path("r.csv")))
    assert read_template(Path("again.csv")) == read_template(Path("r.csv"))
    assert "too few of the template's 5" in process(
        gcvuv, template, PEAKS[:1], "name,t1_s,t2_s,kind"
    )


@pytest.mark.parametrize(
    ("header", "more", "cause"),
    [
        ("name,lri,peg2i", "", "no LRI scale"),
        ("name,t1_s,t2_s,class", ",ester", "one channel cannot tell classes apart"),
        ("name,t1_s,t2_s,filter", ",170-200", "one channel has no spectrum"),
        ("name,t1_s,t2_s,period_s", ",6", "drawn with a period of 6 s"),
    ],
)
def test_a_region_that_the_run_cannot_give_is_empty_with_a_warning(gcvuv, header, more, cause):
    assert cause in process(gcvuv, box("a", 40, 120, 0.5, 2.5, more), header=header)
    assert column("regions.csv", "area") == {"a": None}


def test_corrections_move_signal_between_background_and_a_region_only(gcvuv):
    process(gcvuv, box("two", 40, 120, 0.5, 2.5))
    first, second = (row["id"] for row in rows("peaks.csv")[:2])
    drawn = "integrate --corner 45,0.6 --corner 75,0.6 --corner 75,1.4 --corner 45,1.4"
    for step, area in ((f"delete {first}", 150), (drawn, 150), (f"background {second}", 100)):
        assert gcvuv(f"review out {step}").status == 0
        assert column("regions.csv", "area")["two"] == pytest.approx(area, rel=0.01)


@pytest.mark.slow
def test_index_axes_classes_filters_and_a_blank(gcvuv, runs):
    template = [
        box("all", 500, 1200, -20, 200, ",,"),
        box("up to C9", 500, 900, 3, 47, ",,"),
        box("from C9", 900, 1200, 3, 47, ",,"),
        box("both", 500, 1200, 3, 47, ",,"),
        box("by class", 500, 1200, -20, 200, ",Monoaromatic,"),
        box("beyond 170 nm", 500, 1200, -20, 200, ",,170-200"),
    ]
    Path("r.csv").write_text("name,LRI,PEG-²I,class,filter\n" + "".join(template), "utf-8")
    Path("m.toml").write_text("[analysis]\nregions = 'r.csv'")
    for blank in (None, runs / "blank.h5"):
        run = daq.open_run(runs / "sample.h5")
        result = run.process("out", library=runs / "library", method="m.toml", blank=blank)
        totals, balance = result.table("regions").set_index("name"), summary()["signal_balance"]
        assert totals.area["all"] == pytest.approx(balance["total"] - balance["background"], 0.01)
        assert totals.unresolved_area["all"] > 0.3 * totals.area["all"]
        classes = column("classes.csv", "amount_ng")
        assert totals.amount_ng["by class"] == pytest.approx(classes["monoaromatic"], rel=0.02)
        halves = totals.area[["up to C9", "from C9"]]
        assert halves.sum() == pytest.approx(totals.area["both"], rel=1e-4)
        assert halves.min() > 0.2 * halves.sum()
        if not blank:
            trace = result.chromatogram("170-200")
            in_band = (trace - trace.quantile(0.2)).sum() / 100
            assert totals.area["beyond 170 nm"] == pytest.approx(in_band, rel=0.1)


def test_a_template_in_the_result_folder_is_not_lost(gcvuv):
    process(gcvuv, box("a", 40, 120, 0.5, 2.5))
    assert gcvuv("process run.csv --period 4 --out out").status == 0
    assert not Path("out/regions.csv").exists()
    template = Path("r.csv").read_bytes()
    Path("out/regions.csv").write_bytes(template)
    assert gcvuv("process run.csv --period 4 --out out").status == 0
    assert (
        "was moved to"
        in gcvuv("process run.csv --period 4 --regions out/regions.csv --out out").err
    )
    assert [path.read_bytes() for path in Path("out/earlier").rglob("*.csv")] == [template]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,t1_s,t2_s\n", "no region"),
        ("name,t1_s,t2_s\na,1,1\na,2,2\n", "line 2: a encloses nothing"),
        ("name,t1_s,t2_s\na,1,1\na,2,\na,3,1\n", "line 3: each corner of a needs"),
        ("name,t1_s,t2_s\na,1,1\na,2,1e9\na,3,1\n", "line 3: .* outside any run"),
        ("name,t1_s\na,1\nb,2\na,3\n", "line 4: the corners of 'a' must follow each other"),
        ("name,t1_s,class\na,1,x\na,2,y\n", "more than one class"),
        ("name,t1_s,class,filter\na,1,x,\na,2,,170-200\n", "a filter and a class"),
        ("name,t1_s,kind\na,1,edge\n", "write corner or reference"),
        ("name,t1_s,second\na,1,1\nA,2,1\na,2,2\n", "the corners of a need a column t2_s"),
    ],
    ids=range(9),
)
def test_a_bad_template_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(UserError, match=cause):
        read_template(tmp_path / "r.csv")


def test_a_template_may_be_in_minutes_with_decimal_commas(tmp_path):
    (tmp_path / "r.csv").write_text("Region;t1 (min);t2 (ms)\na;1,5;500\n;2;500\n;2;1500\n")
    (region,) = read_template(tmp_path / "r.csv").regions
    assert (region.first, region.second) == ((90, 120, 120), (0.5, 0.5, 1.5))
