from pathlib import Path

import pytest

STANDARDS = "name,amount_ng,area|a,1,3.1|a,2,4.8|A,3,7.1|b,1,10|b,2,20"
CALIBRATE = "calibrate std.csv --out c.json"
QUANTIFY = "quantify a.csv --calibration c.json"


def test_external_standards_give_amounts_limits_flags_and_recovery(gcvuv):
    curve = gcvuv(CALIBRATE, std=STANDARDS).summary["curves"][0]
    assert (curve["slope"], curve["intercept"]) == pytest.approx((2, 1))
    assert curve["lod"] == pytest.approx(3.3 * 0.06**0.5 / 2)
    assert curve["standards"][1]["recovery_pct"] == pytest.approx(95)
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")
    done = gcvuv(QUANTIFY, a="name,area,expected|a,5,2.5|b,50,|other,1,")
    assert [
        (r["amount_ng"], r["amount_sd_ng"], r["recovery_pct"], r["flags"]) for r in done.rows
    ] == [
        ("2", "0.141", "80", ""),
        ("5", "", "", "above_range"),
        ("", "", "", ""),
    ]
    extracted = gcvuv(f"{QUANTIFY} --distribution-ratio 6 --phase-ratio 2")
    assert "recovery of 75 %" in extracted.out
    assert extracted.number("a", "amount_ng") == pytest.approx(2 / 0.75, rel=1e-5)


@pytest.mark.parametrize(
    "standards",
    [
        "name,Conc. (mg/L),area,IS area|a,1,10,100|a,2,10,50",
        "injection,name,conc_mg_L,area|1,a,1,10|1,d8,5,100|2,D8,5,50|2,a,2,10",
    ],
)
def test_an_internal_standard_in_a_column_or_in_its_own_rows(gcvuv, standards):
    assert gcvuv(f"{CALIBRATE} --internal-standard d8", std=standards).summary["unit"] == "mg/L"
    done = gcvuv(QUANTIFY, a="sample,name,area|x,a,30|x,d8,200|y,a,30")
    assert [(row["amount (mg/L)"], row["flags"]) for row in done.rows] == [
        ("1.5", ""),
        ("", ""),
        ("", "no_internal_standard"),
    ]


def test_areas_may_come_from_result_folders(gcvuv):
    for level in (1, 2):
        Path(f"run{level}").mkdir()
        Path(f"run{level}/peaks.csv").write_text(
            f"name,area,amount_ng\n,9,\n甲苯,{4 * level},7\n", "utf-8"
        )
    standards = "file,name,AMOUNT_PG|run1,甲苯,1|run2/peaks.csv,甲苯,2|run2,absent,2"
    assert "line 4: left out" in gcvuv(CALIBRATE, std=standards).err
    assert gcvuv("quantify run2 --calibration c.json").number("甲苯", "amount (pg)") == 2


@pytest.mark.parametrize(
    ("standards", "flags", "message"),
    [
        ("name,area|a,1", "", "it needs 'amount'"),
        ("amount,area|1,5", "", "two different amounts"),
        ("amount,area|1,5|2,4", "", "does not rise"),
        ("amount,area|1,5|2,high", "", "line 3"),
        ("amount,area", "", "no row has"),
        (STANDARDS, "--internal-standard d8", "no area for d8"),
        (STANDARDS, "--internal-standard b", "b appears twice"),
        ("file,name,amount|nowhere,a,1", "", "there is no nowhere"),
    ],
    ids=range(8),
)
def test_standards_that_give_no_curve_are_refused(gcvuv, standards, flags, message):
    done = gcvuv(f"{CALIBRATE} {flags}", std=standards)
    assert done.status == 1
    assert message in done.err
    assert not Path("c.json").exists()


@pytest.mark.parametrize("flag", ["--made-up", "--not-made-up"])
def test_standard_additions_as_published(gcvuv, flag):
    total_ml = {v: 50 if flag == "--made-up" else 25 + v for v in range(4)}
    table = "added (µL),signal" + "".join(f"|{v}000,{(1.49 + v) / total_ml[v]}" for v in total_ml)
    done = gcvuv(f"quantify a.csv --additions 2.50 --sample-ml 25.0 {flag}", a=table)
    assert (done.rows[0]["equivalent_ml"], done.rows[0]["concentration"]) == ("1.49", "0.149")
    assert Path("out.png").exists()


def test_quantify_needs_one_way_to_do_it(gcvuv):
    for flags in ("", "--additions 2", "--calibration c.json --phase-ratio 2"):
        assert gcvuv(f"quantify a.csv {flags}", a="area|1").status == 2
