import json

import pytest

from daq.formats.calibrations import calibration_text, parse_calibration
from daq.runtime.errors import UserError
from processing.quantitation import AmountCalibration, Curve, Standard
from processing.retention import IndexCalibration, Marker, calibrate

INDEX = calibrate(
    [
        Marker("C8", 100 / 3, 2.0, 800, 0),
        Marker("C9", 200, 2.1, 900, 0),
        Marker("C9", 900, 2.1, 900, 0),
        Marker("PEG-2", 150, 4.1, peg2i=50),
    ]
)
AMOUNT = AmountCalibration((Curve("α", (Standard(1, 2 / 3), Standard(2, 4)), "1/x"),), "µg", "IS")


@pytest.mark.parametrize("calibration", [INDEX, AMOUNT])
def test_a_calibration_comes_back_equal(calibration):
    assert parse_calibration(type(calibration), calibration_text(calibration), "") == calibration


def test_version_1_stays_readable():
    index = """{"format": "index calibration", "format_version": 1, "slope": 29.33, "ladder": [
        {"name": "C16", "t1_s": 1676, "t2_s": 2.07, "lri": 1600, "peg2i": 0},
        {"name": "C17", "t1_s": 1808, "t2_s": 2.105, "lri": 1700, "peg2i": 0}]}"""
    peg2i = parse_calibration(IndexCalibration, index, "").indices(1712, 4.53).peg2i
    assert peg2i == pytest.approx(71.87, abs=0.005)
    amount = """{"format": "amount calibration", "format_version": 1, "unit": "ng",
        "internal_standard": "", "curves": [{"name": "a", "weighting": "none",
        "through_zero": true, "standards": [{"amount": 2, "response": 8}]}]}"""
    assert parse_calibration(AmountCalibration, amount, "").amount("a", 4).value == 1


def edited(**changes):
    return json.dumps(json.loads(calibration_text(INDEX)) | changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (calibration_text(INDEX)[:200], "damaged"),
        (calibration_text(AMOUNT), "not an index calibration"),
        ("[]", "not an index calibration"),
        (edited(format_version=2), "format_version is 2"),
        (edited(slope="steep"), "slope is damaged"),
        (edited(slope=float("nan")), "damaged"),
        (calibration_text(INDEX).replace("200.0", "2.0"), "C9 must follow C8"),
    ],
    ids=range(7),
)
def test_a_wrong_or_damaged_file_is_refused(text, message):
    with pytest.raises(UserError, match=rf"^cal\.json: .*{message}"):
        parse_calibration(IndexCalibration, text, "cal.json")
