from pathlib import Path

import pytest

from tests.outside import shared

PUBLISHED = "name,t1_s,t2_s|C16,1676,2.07|azobenzene,1712,4.53|C17,1808,2.105"
LADDER = "name,t1_s,t2_s|C10,100,2|C12,300,2|C14,500,2|C16,700,2"


def test_azobenzene_as_published(gcvuv):
    peg = f"|PEG-5,1808,{2.105 + 80 / 29.33}"
    for done in (gcvuv("index a.csv", a=PUBLISHED + peg), gcvuv("index a.csv --slope 29.33")):
        assert "slope 29.33" in done.out
        row = done.row("azobenzene")
        assert (row["lri"], row["peg2i"], row["flags"]) == ("1627.27", "71.87", "")


def test_every_row_comes_back_in_order_with_its_own_columns(gcvuv):
    table = "RT (min),name,lri,flags,note|3,late,5,gap,=1+1|1,C8,,extrapolated,|,lost,,,x|2,C9,,,"
    done = gcvuv("index a.csv", a=table)
    assert [row["name"] for row in done.rows] == ["late", "C8", "lost", "C9"]
    assert done.rows[0] == {
        "name": "late", "t1_s": "180", "t2_s": "", "lri": "1000", "peg2i": "",
        "flags": "gap extrapolated", "marker_use": "", "RT (min)": "3", "input_lri": "5",
        "note": "'=1+1",
    }  # fmt: skip
    assert (done.row("C8")["flags"], done.row("lost")["lri"]) == ("", "")


def test_indexing_an_indexed_table_changes_nothing(gcvuv):
    first = gcvuv("index a.csv --period 4", a=f"{LADDER}|PEG-2,200,0.5|x,400,0.2").rows
    Path("out.csv").rename("again.csv")
    assert gcvuv("index again.csv --period 4").rows == first


def test_peaks_before_and_after_the_ladder_are_extrapolated(gcvuv):
    done = gcvuv("index a.csv", a=f"{LADDER}|early,50,2|late,750,2")
    assert [(row["lri"], row["flags"]) for row in done.rows[-2:]] == [
        ("950", "extrapolated"),
        ("1650", "extrapolated"),
    ]


def test_a_table_with_no_markers_comes_back_whole(gcvuv):
    done = gcvuv("index a.csv", a='Name,R.T. (s)|x,"555, 0.832"|y,"600, 1.2"')
    assert [(r["t1_s"], r["t2_s"], r["lri"]) for r in done.rows] == [
        ("555", "0.832", ""),
        ("600", "1.2", ""),
    ]
    assert "needs two n-alkanes" in done.err
    assert "no peak has a name" in gcvuv("index a.csv", a="t1_s|5|6").err
    assert "fewer than two markers" in gcvuv("index a.csv --save c.json").err


def test_a_marker_out_of_order_is_named_left_out_and_indexed(gcvuv):
    done = gcvuv("index a.csv", a=f"{LADDER}|undecane,600,2")
    assert "undecane at 600 s is out of order" in done.err
    assert (done.row("undecane")["lri"], done.row("undecane")["marker_use"]) == ("1500", "left out")
    assert gcvuv("index a.csv --exclude C11").summary["left_out"] == []


def test_of_two_slices_of_an_alkane_the_larger_is_the_marker(gcvuv):
    table = "name,t1_s,area|C8,100,9|C9,200,1|C9,204,9|C10,300,9"
    assert gcvuv("index a.csv", a=table).rows[2]["lri"] == "900"


def test_fames_serve_where_there_are_no_alkanes_or_when_asked(gcvuv):
    fames = "|methyl myristate,200,|x,250,|C16:0,400,"
    assert gcvuv("index a.csv", a=f"name,t1_s,t2_s{fames}").number("x", "lri") == 1450
    assert gcvuv("index a.csv", a=LADDER + fames).number("x", "lri") == 1150
    assert gcvuv("index a.csv --ladder fame").number("x", "lri") == 1450


@pytest.mark.parametrize(
    ("markers", "used"),
    [
        ("diglyme,150,3.34|triglyme,350,3.85|PEG-3,360,9", ["diglyme", "triglyme"]),
        ("1-octanol,170,2.85|PEG-3,360,5", ["1-octanol", "PEG-3"]),
        ("EG,110,3|1-octanol,170,3.5|PEG-3,360,5|triglyme,350,9", ["EG", "PEG-3"]),
    ],
)
def test_one_polar_series_sets_the_second_scale(gcvuv, markers, used):
    summary = gcvuv("index a.csv", a=f"{LADDER}|{markers}").summary
    assert [residual["name"] for residual in summary["residuals"]] == used
    assert summary["slope"] == pytest.approx(20)


def test_the_period_unwraps_markers_and_peaks_but_not_siloxanes(gcvuv):
    wrapped = (
        "|EG,110,3|PEG-2,204,0.5|PEG-3,354,1|PEG-6,504,2.5|PEG-10,658,0.5|x,404,0.2|si,400,1.7"
    )
    assert "give the --period" in gcvuv("index a.csv", a=LADDER + wrapped).err
    done = gcvuv("index a.csv --period 4")
    assert (done.summary["slope"], done.err) == (pytest.approx(20), "")
    assert [done.row("PEG-10")[key] for key in ("t1_s", "t2_s", "peg2i")] == ["650", "8.5", "130"]
    assert [done.row("x")[key] for key in ("lri", "peg2i", "flags")] == ["1300", "44", "wrapped"]
    assert (done.row("si")["peg2i"], done.row("si")["flags"]) == ("-6", "")


def test_a_band_that_crosses_the_end_of_the_period_is_followed(gcvuv):
    table = "name,t1_s,t2_s|C10,100,3.8|C11,200,3.9|C12,304,0.1|C13,404,0.2|x,254,1"
    done = gcvuv("index a.csv --period 4 --slope 30", a=table)
    assert (done.number("x", "lri"), done.number("x", "peg2i")) == (1150, 30)


def test_the_period_splits_a_single_time(gcvuv):
    done = gcvuv("index a.csv --period 5", a="name,time_s|C10,102|C11,202|PEG-2,154")
    assert [done.row("PEG-2")[key] for key in ("t1_s", "t2_s", "lri")] == ["150", "4", "1050"]


def test_a_saved_calibration_serves_a_run_with_no_markers(gcvuv):
    gcvuv("index a.csv --save c.json", a=f"{LADDER}|PEG-2,200,4.5")
    done = gcvuv("index b.csv --calibration c.json", b="name,t1_s,t2_s|x,400,3")
    assert (done.number("x", "lri"), done.number("x", "peg2i"), done.err) == (1300, 20, "")
    assert gcvuv("index b.csv --calibration c.json --scale pcb").status == 2


def test_deuterated_pegs_link_a_sample_of_pegs_to_the_calibration_run(gcvuv):
    gcvuv("index a.csv --save c.json", a=f"{LADDER}|PEG-3,350,5|PEG-3-d12,348,4.9")
    sample = f"{LADDER}|PEG-3-d12,352,0.32|PEG-3,354,0.6"
    done = gcvuv("index b.csv --calibration c.json --period 4", b=sample)
    assert (done.number("PEG-3-d12", "peg2i"), done.number("PEG-3", "peg2i")) == (58, 65)


@pytest.mark.parametrize(("flag", "row"), [("--hold-up 60", ""), ("", "|methane,60"), ("", "")])
def test_kovats_with_the_hold_up_time_given_measured_or_estimated(gcvuv, flag, row):
    table = f"name,t1_s|C7,100|C8,160|C10,685|x,{60 + 100 * 2.5**0.3}{row}"
    done = gcvuv(f"index a.csv --scale kovats {flag}", a=table)
    assert done.number("x", "lri") == 830
    assert "hold-up time 60.00 s" in done.out


def test_kovats_asks_for_a_hold_up_time_that_it_cannot_find(gcvuv):
    assert "--hold-up" in gcvuv("index a.csv --scale kovats", a=LADDER).err
    assert gcvuv("index a.csv --hold-up 60").status == 2


@pytest.mark.parametrize(("heading", "scale"), [("t1_s", 1000), ("RRT", 1)])
def test_the_pcb_index_from_times_or_relative_times(gcvuv, heading, scale):
    times = {"PCB 1": 0.15, "PCB 4": 0.2, "19": 0.33, "PCB 54": 0.36, "PCB 28": 0.42,
             "PCB 104": 0.46, "PCB 188": 0.7, "C16": 0.58}  # fmt: skip
    table = f"name,{heading}" + "".join(f"|{name},{scale * t:g}" for name, t in times.items())
    done = gcvuv("index a.csv --scale pcb", a=table)
    assert [float(row["pcb_index"]) for row in done.rows] == [
        100,
        200,
        300,
        400,
        460,
        500,
        700,
        600,
    ]
    assert done.err == ""


def test_the_input_is_never_overwritten(gcvuv):
    assert "choose another name" in gcvuv("index a.csv --out ./a.csv", a=LADDER).err
    assert Path("a.csv").read_text("utf-8").startswith("name,t1_s,t2_s\nC10")
    assert "end the name with .csv" in gcvuv("index a.csv --out a.xlsx").err


def test_a_real_workbook_with_a_misspelt_alkane(gcvuv):
    path = shared("data", "peak-tables", "calibration_analytes.xlsx")
    for sheet, lri, c21 in (("Prog A", 1129.73, 2101.64), ("Prog B", 1134.69, 2102.94)):
        done = gcvuv(f"index '{path}' --sheet '{sheet}'")
        assert done.number("naphthalene", "lri") == lri
        assert done.number("undocosane", "lri") == c21
        assert (len(done.summary["markers"]), done.summary["left_out"]) == (14, [])


def test_a_real_export_with_a_misnamed_alkane(gcvuv):
    path = shared("data", "peak-tables", "00_STD_mix_100pg_Original.csv")
    done = gcvuv(f"index '{path}'")
    assert [marker["name"] for marker in done.summary["left_out"]] == ["Undecane"]
    assert done.number("Undecane", "lri") == pytest.approx(1051, abs=5)


def test_a_suspect_alkane_before_a_gap_is_named_even_with_no_vendor_index(gcvuv):
    table = "name,t1_s|C10,605|C11,710|C16,1963|C18,2385|C22,3125|C23,3293"
    assert (
        "C11 at 710 s elutes earlier than its index suggests" in gcvuv("index a.csv", a=table).err
    )


def test_a_result_folder_stands_for_its_peak_table_which_is_not_overwritten(gcvuv):
    Path("result").mkdir()
    Path("result/peaks.csv").write_text("name,t1_s\nC10,100\nx,150\nC11,200\n")
    assert gcvuv("index result").number("x", "lri") == 1050
    assert "also reads" in gcvuv("index result --out result/peaks.csv").err
