"""Places and widths."""

import numpy as np
import pytest

from processing.deconvolution.integration.geometry import Axis, Form


def test_the_form_of_two_half_gaussians():
    time_s = np.linspace(-20, 20, 801)
    form = Form.of(time_s, np.exp(-0.5 * (time_s / np.where(time_s < 0, 1, 3)) ** 2), 0.0)
    assert form.half_width_s == pytest.approx(4 * np.sqrt(2 * np.log(2)), rel=1e-3)
    assert form.tenth_width_s == pytest.approx(4 * np.sqrt(2 * np.log(10)), rel=1e-3)
    assert form.asymmetry == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(
    ("period_s", "phase_s", "place"),
    [(4, 0, (104, 1)), (4, 1.5, (101.5, 3.5)), (0, 0, (105, None))],
)
def test_a_cell_is_placed_after_the_last_release(period_s, phase_s, place):
    assert Axis(100, 0.25, period_s, phase_s).place(20) == place
