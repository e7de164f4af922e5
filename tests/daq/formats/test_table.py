import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.formats import limits
from daq.formats.table import read_table, write_table
from daq.formats.text import read_text
from daq.runtime.errors import UserError

CLEAN = 'name,amount_ng,t1_s\nµ-pinène,987.5,12\n"1,2-diol",12345.678,-3.25\n'
GERMAN = "name;amount_ng;t1_s\nµ-pinène;987,500;12\n1,2-diol;12.345,678;-3,25\n"
SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "code page 1252": CLEAN.encode("cp1252"),
    "one stray byte": ("°C é\n" + CLEAN).encode().replace("µ".encode(), b"\xb5"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "dos end sign": CLEAN.encode() + b"\x1a",
    "german": GERMAN.encode(),
    "german tabs": GERMAN.replace(";", "\t").encode(),
    "declared separator": f"sep=;\n{GERMAN}".encode(),
    "grouped": CLEAN.replace("12345.678", '"12,345.678"').replace("987.5", "987.500").encode(),
    "spaces in numbers": GERMAN.replace("12.345", "12\u202f345").replace(";-3", ";−3").encode(),
    "titles": f"Report, lot 7\nOperator,AB\n\n{CLEAN}".encode(),
    "totals": f"{CLEAN}\nTotal,13333.178,\nPrinted,today\n".encode(),
    "remark": f"{CLEAN}\nEnd of report\n".encode(),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n").encode(),
    "other case": CLEAN.replace("name,amount_ng,t1_s", " NAME ,Amount (ng),T1 [s]").encode(),
    "units row": CLEAN.replace("amount_ng,t1_s", "amount,t1\n,ng,s").encode(),
    "comment": CLEAN.replace("12\n", "12\n# checked, twice\n").encode(),
    "repeated header": CLEAN.replace("12\n", "12\nname,amount_ng,t1_s\n").encode(),
}


@pytest.fixture
def table(tmp_path):
    def read(content, required=("name",), **flags):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, required, **flags)

    return read


def assert_clean(table):
    assert table.texts("name") == ["µ-pinène", "1,2-diol"]
    assert table.numbers("amount_ng") == [987.5, 12345.678]
    assert table.seconds("t1_s") == [12, -3.25]


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_table(table, way):
    assert_clean(table(SAVED[way]))


def test_workbook_is_searched_for_the_sheet_with_the_header(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Peaks")
    rows = [["Lot 7"], [], ["Name", "amount_ng", "t1_s"], ["µ-pinène", "987,5", 12]]
    for row in [*rows, ["1,2-diol", 12345.678, -3.25]]:
        sheet.append([None, *row])
    book.save(tmp_path / "book.csv")  # the content decides, not the name
    found = read_table(tmp_path / "book.csv", ["name"])
    assert_clean(found)
    assert "read sheet Peaks; for Sheet, use --sheet" in found.warnings[0]
    with pytest.raises(UserError, match="no sheet 'Other'; it has Sheet, Peaks"):
        read_table(tmp_path / "book.csv", ["name"], sheet="Other")


@pytest.mark.parametrize(("heading", "seconds"), [("t1 (min)", 90), ("t1_ms", 0.0015), ("t1", 1.5)])
def test_times_follow_the_unit_in_the_heading(table, heading, seconds):
    assert table(f"name,{heading}\na,1.5\n").seconds("t1_s") == [seconds]


def test_other_columns_settle_a_doubtful_number(table):
    assert table("name\tarea\tt\na\t1,234\t0.5\n").numbers("area") == [1234]
    assert table("name\tarea\tt\na\t1,234\t0,5\n").numbers("area") == [1.234]


def test_number_that_nothing_settles_asks_for_the_flag(table):
    text = "name\tarea\na\t1,234\n"
    with pytest.raises(UserError, match=r"line 2: area 1,234 may be 1\.234 or 1234.*--decimal"):
        table(text).numbers("area")
    assert table(text, decimal="point").numbers("area") == [1234]
    assert table(text, decimal="comma").numbers("area") == [1.234]


def test_absent_columns_and_unknown_values_are_empty(table):
    found = table("name,lri,standard\na,n/a,Yes\nb\nc,7,no\n")
    assert found.numbers("lri") == [None, None, 7]
    assert found.answers("standard") == [True, None, False]
    assert found.texts("class") == ["", "", ""]


def test_sample_called_total_is_no_total(table):
    assert table("name,method\nShell,diesel\nTotal,diesel\n").texts("name") == ["Shell", "Total"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0\0\0\1\0\x08\x06", "not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
        (b"PK\x03\x04 and no more", "cut off or damaged"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
        (b"compound,lri\na,1\n", r"no header found among the columns \(compound, lri\).*'name'"),
        (b'name,lri\n"a,1\nb,2\n', "line 2: a quotation mark is never closed"),
        (b"name,lri\n1,2-diol,900\n", "line 2: 3 cells under 2 headings; put quotation marks"),
        (b"name,lri\na,1\nb,about 5\n", "line 3: lri is 'about 5', which is not a number"),
        (b"name,lri,class\n" + b"a,1,x\n" * 9 + b"b,2", "line 11: the file is cut off"),
        (b"name," + b"x," * limits.COLUMNS, "more than 20,000 columns"),
    ],
    ids=range(11),
)
def test_bad_table_names_the_file_and_the_cause(table, content, cause):
    with pytest.raises(UserError, match=rf"table\.csv.*{cause}"):
        table(content).numbers("lri")


def test_small_workbook_that_unpacks_to_a_huge_one_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2 * 10**6)
    with pytest.raises(UserError, match="bytes when unpacked"):
        read_table(tmp_path / "bomb.xlsx")


def test_code_page_of_the_pc_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    (tmp_path / "name.txt").write_bytes("бензол".encode("cp1251"))
    assert read_text(tmp_path / "name.txt") == "бензол"


def test_letters_that_rest_on_a_guess_at_the_code_page_are_pointed_out(table):
    assert table("name,µg ± °C\n".encode("cp1252")).warnings == ()
    (warning,) = table("name\nα-pinene\n".encode("cp1253")).warnings
    assert "code page 1252; if 'á' is wrong, save it as UTF-8" in warning


def test_formulas_are_escaped_and_negative_numbers_are_not(tmp_path):
    rows = [["=1+1", -2.5], ["-3", None], ["@x", float("nan")], ["'=a", 7]]
    write_table(tmp_path / "out.csv", ["name", "lri"], rows)
    assert (tmp_path / "out.csv").read_text() == "name,lri\n'=1+1,-2.5\n-3,\n'@x,\n'=a,7\n"
    assert read_table(tmp_path / "out.csv").texts("name") == ["=1+1", "-3", "@x", "=a"]


def test_failed_write_leaves_the_earlier_table(tmp_path):
    def rows():
        yield ["new"]
        raise OSError(28, "No space left on device")

    write_table(tmp_path / "out.csv", ["name"], [["old"]])
    with pytest.raises(UserError, match="No space left"):
        write_table(tmp_path / "out.csv", ["name"], rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["name\nold\n"]


NAMES = st.text("ab µ,;\t\"'=+-@#<>1.\n", min_size=1, max_size=12).map(str.strip).filter(bool)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.tuples(NAMES, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_what_is_written_is_read_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    write_table(path, ["name", "value"], rows)
    found = read_table(path, ["name", "value"])
    # A name that comes with its guard is written as it is, and so is read without it.
    wanted = [(re.sub(r"^'(?=\s*([=+@-]|# ))", "", name), value) for name, value in rows]
    assert list(zip(found.texts("name"), found.numbers("value"), strict=True)) == wanted
