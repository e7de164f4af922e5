import numpy as np
import pytest

from tests.processing.retention.dioxins import CUT, REPLACED, drifted, reference

REFERENCE = (
    "name,t1_s,group,standard|IS 1,600,13C,yes|IS 2,1200,13C,yes|IS 3,2000,13C,yes"
    "|2378-TCDD,700,TCDD,no|1368-TCDD,650,TCDD,no|OCDD,1900,OCDD,no"
)
SAMPLE = "t1_s,area,group|610,900,13C|1210,900,13C|2010,900,13C|711,5,tcdd|659,7,TCDD|800,2,TCDD"
COMMAND = "assign a.csv --reference ref.csv"


@pytest.mark.parametrize("change", [CUT, REPLACED])
def test_all_99_isomers_are_assigned_at_the_published_drifts(gcvuv, change):
    rng = np.random.default_rng(5)
    isomers = reference(rng)
    ref = "".join(f"|{i.name},{i.t1_s},{i.group},{'yes' if i.standard else 'no'}" for i in isomers)
    peaks = "".join(f"|{p.t1_s},{p.area},{p.group}" for p in drifted(isomers, change, rng)[::-1])
    done = gcvuv(COMMAND, ref=f"name,t1_s,group,standard{ref}", a=f"t1_s,area,group{peaks}")
    assert [row["name"] for row in done.rows] == [isomer.name for isomer in isomers[::-1]]
    assert done.summary["a"] == pytest.approx(change[0], abs=0.002)
    assert done.summary["b_s"] == pytest.approx(change[1], abs=3)
    assert "99 of 99 isomers assigned" in done.out


def test_the_report_has_totals_toxic_isomers_and_what_was_not_found(gcvuv):
    done = gcvuv(COMMAND, ref=REFERENCE, a=SAMPLE)
    summary = done.summary
    assert (summary["a"], summary["b_s"]) == pytest.approx((0, 10), abs=1e-9)
    assert summary["groups"][0] == {
        "group": "TCDD", "isomers": 2, "found": 2, "area": 12, "unassigned_area": 2
    }  # fmt: skip
    toxic = [(isomer["name"], isomer["area"]) for isomer in summary["isomers_2378"]]
    assert toxic == [("2378-TCDD", 5), ("OCDD", None)]
    assert "Not found: OCDD" in done.out
    assert (done.row("IS 1")["flags"], done.row("2378-TCDD")["error_s"]) == ("standard", "1")
    assert {"name", "t1_s", "t2_s", "lri", "peg2i", "flags", "area"} <= set(done.rows[0])
    assert len(gcvuv(f"{COMMAND} --allowance 0.5").summary["not_found"]) == 3
    assert "no group 'OCDF'" in gcvuv(COMMAND, a=f"{SAMPLE}|1910,5,OCDF").err


@pytest.mark.parametrize(
    ("ref", "sample", "message"),
    [
        (REFERENCE, SAMPLE.replace("1210", "1400"), "of the 3 internal standards"),
        (REFERENCE, "t1_s,group|610,13C", "no areas"),
        (REFERENCE, "t1_s,area|610,5", "no column 'group'"),
        (REFERENCE.replace("standard", "kind"), SAMPLE, "add a column 'standard'"),
        (REFERENCE.replace("700", ""), SAMPLE, "line 5: it has no time"),
        (f"{REFERENCE}|OCDD,1900,OCDD,no", SAMPLE, "line 8"),
    ],
    ids=range(6),
)
def test_what_cannot_be_trusted_is_refused_and_nothing_is_written(
    gcvuv, tmp_path, ref, sample, message
):
    done = gcvuv(COMMAND, ref=ref, a=sample)
    assert done.status == 1
    assert message in done.err
    assert not (tmp_path / "out.csv").exists()
