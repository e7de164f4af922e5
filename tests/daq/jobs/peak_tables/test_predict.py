from pathlib import Path

import pytest

from processing.retention.names import PCB_REFERENCES
from processing.retention.pcb import chlorines

REFERENCES = "name,RRT|PCB 19,0.3|PCB 54,0.4|PCB 104,0.5|PCB 155,0.6"
NONPOLAR = f"{REFERENCES}|PCB 28,0.42|PCB 52,0.46|PCB 66,0.56|$x^$,0.5|PCB 77,0.58"
SELECTIVE = f"{REFERENCES}|CB-28,0.48|PCB 52,0.49|PCB 66,0.64|$X^$,0.552"


def test_the_reference_congeners_have_one_to_ten_chlorines():
    assert [chlorines(number) for number in PCB_REFERENCES] == list(range(1, 11))
    assert [chlorines(number) for number in (3, 15, 16, 81, 82, 169, 170)] == [1, 2, 3, 4, 5, 6, 7]


def test_two_runs_give_the_plane_its_lines_and_the_group_of_an_unknown(gcvuv):
    command = "predict a.csv b.csv --unknown 450,50 --plot plane.svg"
    done = gcvuv(command, a=NONPOLAR, b=SELECTIVE)
    assert [done.row("PCB 28")[key] for key in ("chlorines", "x", "y")] == ["3", "420", "60"]
    assert [line["slope"] for line in done.summary["lines"]] == pytest.approx([0.5] * 4)
    assert [done.row("$x^$")[key] for key in ("chlorines", "distance", "flags")] == [
        "4", "2", "predicted"
    ]  # fmt: skip
    assert done.row("unknown 1")["flags"] == "predicted ambiguous"
    assert done.row("PCB 66")["flags"] == "extrapolated"
    assert "lacks them: PCB 77" in done.err
    assert "Cl4" in Path("plane.svg").read_text("utf-8")


def test_tables_that_give_no_plane_are_refused(gcvuv):
    assert "two of the reference" in gcvuv("predict a.csv b.csv", a=NONPOLAR, b="name,RRT|x,1").err
    assert "appears twice" in gcvuv("predict a.csv b.csv", b=f"{SELECTIVE}|PCB 28,0.5").err
    assert ".png" in gcvuv("predict a.csv b.csv --plot p.doc", b=SELECTIVE).err
    assert gcvuv("predict a.csv b.csv --unknown 3").status == 2
