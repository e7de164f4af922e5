import pytest

from daq.formats.peak_table import PeakRow, parse_columns, read_peak_table
from daq.runtime.errors import UserError
from tests.outside import shared

AZOBENZENE = PeakRow("azobenzene", 1710, 4.5, 1200)
TABLES = {
    "ours": "id,name,t1_s,t2_s,area\n1,azobenzene,1710,4.5,1200",
    "ChromaTOF": 'Name,R.T. (s),Area\nazobenzene,"1710 , 4.500",1200',
    "ChromaTOF in German": "Name;R.T. (s);Area\nazobenzene;1710,0 , 4,500;1.200,0",
    "both times without a space": 'Name,R.T. (s),Area\nazobenzene,"1710,4.5",1200',
    "ChromaTOF by dimension": (
        "Name\t1st Dimension Time (min)\t2nd Dimension Time (s)\tArea %\tArea\n"
        "azobenzene\t28.5\t4.5\t100\t1200"
    ),
    "GC Image": (
        "BlobID,Compound Name,Retention I (min),Retention II (sec),Area (pixel count),Volume\n"
        "1,azobenzene,28.5,4.5,77,1200"
    ),
    "GC Image without units": "Compound Name,Retention I,Retention II,Volume\n"
    "azobenzene,28.5,4.5,1200",
    "ChromSpace": (
        "Peak #,Source,Compound,1tR (min),2tR (min),Area,Area %\n1,x,azobenzene,28.5,0.075,1200,100"
    ),
    "milliseconds": "Analyte,RT1 [s],RT2 [ms],Peak area\nazobenzene,1710,4500,1200",
    "typed units": "name,RT (1D),RT (2D),area\nazobenzene,28.5 min,4.5 s,1200",
    "a time among the titles": "Time,12:30\nname,t1_s,t2_s,area\nazobenzene,1710,4.5,1200",
}


@pytest.fixture
def peaks(tmp_path):
    def read(text, *columns, **flags):
        (tmp_path / "peaks.csv").write_text(text, "utf-8")
        return read_peak_table(tmp_path / "peaks.csv", parse_columns(columns), **flags)

    return read


@pytest.mark.parametrize("vendor", TABLES)
def test_vendors_columns_give_the_same_peak(peaks, vendor):
    table = peaks(TABLES[vendor])
    assert (table.peaks, table.warnings) == ((AZOBENZENE,), ())


def test_other_columns_are_mapped_by_a_flag(peaks):
    text = "Stoff,Erste (min),Zweite,Signal,Kanal\nazobenzene,28.5,4.5,1200,A"
    with pytest.raises(UserError, match=r'Stoff, Erste \(min\).*--column "t1=HEADING"'):
        peaks(text)
    table = peaks(text, "name=Stoff", "t1_s=erste", "t2=Zweite", "area=Signal", "group=Kanal")
    assert table.peaks == (AZOBENZENE,)
    assert table.table.texts(table.heading("group")) == ["A"]
    with pytest.raises(UserError, match="no column 'Flaeche' for area"):
        peaks(text, "t1=Erste", "area=Flaeche")
    with pytest.raises(UserError, match="FIELD=HEADING"):
        peaks(text, "Erste")


def test_time_without_a_unit_is_not_guessed_silently(peaks):
    table = peaks("RT\n28.5\n")
    assert table.peaks == (PeakRow("", 1710, None, None),)
    assert "read as min" in table.warnings[0]
    assert "--time-unit" in table.warnings[0]
    told = peaks("RT\n28.5\n", time_unit="s")
    assert (told.peaks[0].t1_s, told.warnings) == (28.5, ())


def test_relative_times_stay_as_they_are_and_empty_times_keep_their_row(peaks):
    table = peaks("Congener,RRT\nPCB 1,0.1544\nPCB 2,\n")
    assert table.relative
    assert [peak.t1_s for peak in table.peaks] == [0.1544, None]


def test_real_chromatof_export():
    table = read_peak_table(shared("data", "peak-tables", "00_STD_mix_100pg_Original.csv"))
    assert len(table.peaks) == 391
    assert table.peaks[0] == PeakRow("Benzaldehyde", 555, 0.832, 42721101)
    assert table.table.texts("Lib. RI")[0] == "962 ± 3(413)"


def test_real_workbook_has_minutes_beside_pixels():
    path = shared("data", "peak-tables", "calibration_analytes.xlsx")
    assert read_peak_table(path).peaks[0] == PeakRow("decane", 525, 1.26, None)
    assert read_peak_table(path, sheet="prog b").peaks[0] == PeakRow("decane", 487.5, 2.08, None)
