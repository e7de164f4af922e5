import numpy as np
import pytest

from processing.peak import Peak
from processing.quantitation import (
    AmountCalibration,
    Curve,
    Standard,
    extraction_recovery_pct,
    standard_additions,
)

X = np.array([1.0, 2, 5, 10, 20, 50])
Y = np.array([3.3, 4.8, 11.4, 20.5, 42.0, 99.5])


def curve(x=X, y=Y, name="toluene", **options):
    return Curve(name, tuple(map(Standard, x, y)), **options)


@pytest.mark.parametrize(("weighting", "power"), [("none", 0), ("1/x", 1), ("1/x2", 2)])
def test_the_line_and_its_errors_agree_with_numpy(weighting, power):
    line = curve(weighting=weighting).line
    coefficients, covariance = np.polyfit(X, Y, 1, w=X ** (-power / 2), cov=True)
    assert (line.slope, line.intercept) == pytest.approx(tuple(coefficients))
    assert (line.slope_sd, line.intercept_sd) == pytest.approx(tuple(np.diag(covariance) ** 0.5))


def test_an_amount_has_the_textbook_standard_deviation_and_limits():
    m, b = np.polyfit(X, Y, 1)
    s_r = np.sqrt(np.sum((Y - m * X - b) ** 2) / 4)
    sd = s_r / m * np.sqrt(1 + 1 / 6 + (60 - Y.mean()) ** 2 / (m**2 * 6 * X.var()))
    amount = curve().amount(60)
    assert (amount.value, amount.sd) == pytest.approx(((60 - b) / m, sd))
    assert curve().detection_limit == pytest.approx(3.3 * s_r / m)
    assert curve().quantitation_limit == pytest.approx(10 * s_r / m)


def test_the_weighted_standard_deviation_matches_the_real_scatter():
    rng = np.random.default_rng(1)
    x = np.repeat(X, 2)
    amounts = [
        curve(x, 2 * x * rng.normal(1, 0.03, 12), weighting="1/x2").amount(rng.normal(60, 1.8))
        for _ in range(400)
    ]
    claimed = np.sqrt(np.mean([amount.sd**2 for amount in amounts]))
    assert claimed == pytest.approx(np.std([amount.value for amount in amounts]), rel=0.1)


def test_results_outside_the_range_are_flagged_and_not_clipped():
    assert curve().amount(50).flags == ()
    assert curve().amount(150).flags == ("above_range",)
    assert curve().amount(5).flags == ("below_loq",)
    assert curve().amount(0).flags == ("below_range", "below_lod")
    assert curve().amount(0).value < 0


def test_a_blank_can_be_weighted_and_one_level_can_go_through_zero():
    with_blank = curve([0, 1, 2], [1, 3, 5], weighting="1/x")
    assert with_blank.amount(4).value == pytest.approx(1.5)
    assert with_blank.recovery_pct(Standard(0, 1)) is None
    assert with_blank.recovery_pct(Standard(2, 4)) == pytest.approx(75)
    single = curve([10], [25], through_zero=True).amount(25)
    assert (single.value, single.sd, single.flags) == (10, None, ())


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [([1, 1], [2, 3], "two different"), ([1, 2], [3, 2], "not rise"), ([-1, 2], [1, 2], "negat")],
)
def test_standards_that_give_no_line_are_refused(x, y, message):
    with pytest.raises(ValueError, match=message):
        curve(x, y)


def test_peaks_get_amounts_in_nanograms_once_the_internal_standard_is_there():
    calibration = AmountCalibration((curve([1, 2, 4], [0.5, 1, 2]),), "µg", "Toluene-d8")
    analyte, other = Peak(1, "Toluene", area=30, flags=("gap",)), Peak(2, "C8", amount_ng=5)
    early = calibration.quantify([analyte, other])
    assert early[0].amount_ng is None
    assert "no_internal_standard" in early[0].flags
    late = calibration.quantify([*early, Peak(3, "toluene-d8", area=20)])
    assert late[0].amount_ng == pytest.approx(3000)
    assert late[0].flags == ("gap", "calibrated")
    assert late[1] == other


def test_a_concentration_cannot_become_nanograms():
    with pytest.raises(ValueError, match="mg/L"):
        AmountCalibration((curve(),), "mg/L").ng_per_unit()


@pytest.mark.parametrize("made_up", [True, False])
def test_standard_additions_as_published(made_up):
    added = np.arange(5.0)
    signals = (1.49 + added) / (50 if made_up else 25 + added)
    result = standard_additions(added, signals, 2.50, 25.0, made_up=made_up)
    assert (result.equivalent_ml, result.concentration) == pytest.approx((1.49, 0.149))


def test_standard_deviation_of_standard_additions():
    x, y = np.arange(5.0), np.array([0.240, 0.437, 0.621, 0.809, 1.009])
    m, b = np.polyfit(x, y, 1)
    s_r = np.sqrt(np.sum((y - m * x - b) ** 2) / 3)
    s_x = s_r / m * np.sqrt(1 / 5 + y.mean() ** 2 / (m**2 * 10))
    result = standard_additions(x, y, 2.5, 25)
    assert result.sd == pytest.approx(result.concentration * s_x / (b / m))


def test_extraction_recovery():
    assert extraction_recovery_pct(6, 2) == 75
