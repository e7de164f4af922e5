"""No row, column or part of a file is dropped, or taken for another, without a word."""

import tracemalloc

import pytest

from daq.formats import limits
from daq.formats.peak_table import PeakRow, read_peak_table
from daq.formats.table import read_table
from daq.runtime.errors import UserError
from daq.settings.sequence import read_sequence
from tests.daq.formats.vendor_tables import AREA_PERCENT, EXTERNAL_STANDARD, LABSOLUTIONS

TWO = "Name,RT (min),Area\na,1,10\nb,2,30\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "a.txt").write_text(text, encoding)
        return tmp_path / "a.txt"

    return save


def times(table):
    return [peak.t1_s for peak in table.peaks]


def test_chemstation_report_is_read_across_pages_and_by_signal(saved):
    path = saved(AREA_PERCENT, "utf-16")
    first = read_peak_table(path)
    assert first.peaks == (PeakRow("", 90, None, 25000), PeakRow("", 735, None, 120000.5))
    assert first.table.texts("type") == ["BB S", "VV"]
    (warning,) = first.warnings
    assert "read Signal 1: FID1 A, Front Signal; for Signal 2: TCD2 B, use --sheet" in warning
    second = read_peak_table(path, sheet="tcd2")
    assert second.peaks == (PeakRow("", 180, None, 77),)
    assert "Area [25 uV*s]" in second.table.header
    with pytest.raises(UserError, match=r"no part is named 'ECD'.*TCD2 B"):
        read_peak_table(path, sheet="ECD")


def test_chemstation_compound_that_was_not_found_has_no_time(saved):
    table = read_peak_table(saved(EXTERNAL_STANDARD))
    assert table.peaks == (
        PeakRow("ethyl acetate", 120, None, 400),
        PeakRow("1,2-diol", None, None, None),
        PeakRow("2,2,4-trimethylpentane", 270, None, 50),
    )
    assert "line 7: no peak was found" in table.warnings[0]


@pytest.mark.parametrize("marks", ["\t.", ",.", "\t,", ";,"])
def test_labsolutions_peak_table_is_read_alone(saved, marks):
    text = LABSOLUTIONS.replace("\t", marks[0])
    for digit in "0123456789":
        text = text.replace(f".{digit}", marks[1] + digit)
    table = read_peak_table(saved(text))
    assert table.peaks == (PeakRow("", 90, None, 250), PeakRow("toluene", 735, None, 1000))
    assert table.table.lines == (16, 17)
    (warning,) = table.warnings
    assert "read [Peak Table(Ch2)]; for Peak Table(Ch1), Peak Table(Ch3), use --sheet" in warning
    assert times(read_peak_table(saved(text), sheet="Ch3")) == [180]


def test_chromatogram_is_no_peak_table(saved):
    with pytest.raises(UserError, match="no header found"):
        read_peak_table(saved(LABSOLUTIONS.partition("[Peak Table(Ch2)]")[0]))


@pytest.mark.parametrize(
    ("below", "said"),
    [
        ("[Groups]\nall,3,40\n", "Groups"),
        ("\nGroup,Start,Share\nall,3,40\n", "line 5"),
        ("Second injection\nName,RT (min),Area\na,1.1,11\n", "line 4"),
        ("\nName,RT (min),Area\na,1.1,11\n", "line 5"),
        ("\nName,Height,RT (s),Width\na,5,61,2\n", "line 5"),
        ("\nTrace\n0.1,5\n0.2,6\n", "line 5"),
        ("Total,,41\n", "line 4"),
        ("Mean,1.5,20\n", "line 4"),
        ("\nchecked by AB\n", "line 5"),
        ("# checked, twice, by AB\n", "line 4"),
    ],
)
def test_what_is_left_out_below_the_rows_is_named(saved, below, said):
    table = read_peak_table(saved(TWO + below))
    assert times(table) == [60, 120]
    assert said in table.warnings[0]


@pytest.mark.parametrize(
    "name", ["# 5", "#5", "# five", "Total", "Blank", "Mean", "Sum of C8", "MS"]
)
@pytest.mark.parametrize("place", [0, 1, 2])
def test_full_row_is_kept_whatever_its_name(saved, name, place):
    names = ["a", "b"]
    names.insert(place, name)
    peaks = "".join(f"{each},{i + 5},{i + 11}\n" for i, each in enumerate(names))
    table = read_peak_table(saved(f"Name,RT (min),Area\n{peaks}"))
    assert [peak.name for peak in table.peaks] == names
    sequence = read_sequence(saved("sample,method\n" + "".join(f"{n},gc\n" for n in names)))
    assert [row["sample"] for row in sequence.rows] == names


@pytest.mark.parametrize("error", ["#DIV/0!", "#WERT!", "#NAME?", "####"])
def test_spreadsheets_error_in_the_first_row_is_no_comment(saved, error):
    with pytest.raises(UserError, match=r"line 2: RT \(min\) is '#"):
        read_peak_table(saved(f"RT (min),Name,Note\n{error},a\n2,b,ok\n"))


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("I.Time (min),R.Time (min),Area", ""),
        ("Time (min),RT (min),Area", ""),
        ("RTI,RT (min),Area", ""),
        ("No,Corrected RT (min),Area", "Corrected RT (min)"),
        ("Area,RT (min),Area", "not 'Area' (column 3)"),
        ("area,RT (min),Area.1", "not 'Area.1' (column 3)"),
        ("No,RT (min),Ret. time (min)", "not 'Ret. time (min)' (column 3)"),
    ],
)
def test_columns_are_chosen_by_heading_or_the_choice_is_named(saved, header, said):
    table = read_peak_table(saved(f"{header}\n7,2,9\n"))
    assert times(table) == [120]
    assert len(table.warnings) == bool(said)
    assert said in "".join(table.warnings)


@pytest.mark.parametrize("gap", [",", "\t", ";"])
def test_unknown_heading_is_not_cut_at_its_spaces(saved, gap):
    with pytest.raises(UserError, match=r"Library RT \(min\).*--column"):
        read_peak_table(saved("Name,Library RT (min),Area\na b c,2,9\n".replace(",", gap)))


@pytest.mark.parametrize("heading", ["Wavelength (Å)", "Wavelength in nm", "Wavelength / nm"])
@pytest.mark.parametrize("mark", ".,")
def test_lone_column_keeps_its_whole_heading(saved, heading, mark):
    table = read_table(saved(f"{heading}\n121{mark}6\n160{mark}8\n"), ["wavelength"])
    assert (table.header, table.numbers("wavelength")) == ((heading,), [121.6, 160.8])


@pytest.mark.parametrize("word", ["<LOD", "< 0.5", "n.q.", "Saturated", ">1e6", "BLQ", "#DIV/0!"])
def test_word_among_the_areas_is_kept_and_is_no_number(saved, word):
    table = read_peak_table(saved(TWO.replace("10", word)))
    assert [peak.area for peak in table.peaks] == [None, 30]
    assert table.table.texts("area") == [word, "30"]
    assert f"{word!r} in line 2" in table.warnings[0]


@pytest.mark.parametrize(
    ("name", "page"),
    [("бензол", "1251"), ("ベンゼン", "932"), ("kwas masłowy", "1250"), ("Essigsäure", "1252")],
)
def test_code_page_is_told_by_its_letters_and_named(saved, monkeypatch, name, page):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")
    table = read_table(saved(f"name,lri\n{name},1\n", f"cp{page}"), ["name"])
    assert table.texts("name") == [name]
    assert f"code page {page}" in table.warnings[0]


def test_letter_of_a_code_page_among_utf8_is_pointed_out(tmp_path):
    (tmp_path / "a.csv").write_bytes("name\nα-β-γ\n".encode() + "řepa\n".encode("cp1250"))
    assert "if 'øepa' is wrong" in read_table(tmp_path / "a.csv", ["name"]).warnings[0]


def test_titles_up_to_the_limit_are_read_and_more_are_counted(saved):
    assert times(read_peak_table(saved("title\n" * 500 + TWO))) == [60, 120]
    with pytest.raises(UserError, match=r"more than 500 rows of titles.*501"):
        read_peak_table(saved("title\n" * 501 + TWO))


@pytest.mark.parametrize(("limit", "most"), [("ROWS", 20_000), ("CELLS", 60_003)])
def test_table_past_a_limit_is_refused_before_its_rows_are_kept(saved, monkeypatch, limit, most):
    monkeypatch.setattr(limits, limit, most)
    text = "name,rt,area\n" + "abc,1.5,100\n" * 20_000
    assert len(read_table(saved(text), ["name"]).rows) == 20_000
    path = saved(text + "abc,1.5,100\n")
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match=rf"more than {most:,} .*at least (20,001|60,006)"):
            read_table(path, ["name"])
        assert tracemalloc.get_traced_memory()[1] < 5 * len(text)
    finally:
        tracemalloc.stop()
