"""A straight line by weighted least squares, with what is needed for its uncertainty."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats


@dataclass(frozen=True)
class Line:
    """y = intercept + slope × x."""

    slope: float
    intercept: float
    residual_sd: float | None
    """Of a point with a weight of 1. None if the points leave no degree of freedom."""
    r_squared: float
    centre_x: float
    """Where the line is best known."""
    centre_variance: float
    """Of the line at `centre_x`, in units of `residual_sd`²."""
    spread_x: float
    """The weighted sum of squares of x about `centre_x`."""

    def __call__(self, x: float) -> float:
        return self.intercept + self.slope * x

    def sd_at(self, x: float, own_variance: float = 0.0) -> float | None:
        """Of the line at x; with `own_variance`, 1 / weight, of a new measurement there."""
        if self.residual_sd is None:
            return None
        variance = own_variance + self.centre_variance + (x - self.centre_x) ** 2 / self.spread_x
        return self.residual_sd * math.sqrt(variance)

    @property
    def slope_sd(self) -> float | None:
        return None if self.residual_sd is None else self.residual_sd / math.sqrt(self.spread_x)

    @property
    def intercept_sd(self) -> float | None:
        return self.sd_at(0)


def fit_line(
    x: Floats, y: Floats, weights: Floats | None = None, *, through_zero: bool = False
) -> Line:
    """The caller makes sure of two different x, or of one other than 0 for a line through zero."""
    w = np.ones_like(x) if weights is None else weights
    centre_x, centre_y = (0.0, 0.0) if through_zero else (w @ x / w.sum(), w @ y / w.sum())
    dx, dy = x - centre_x, y - centre_y
    slope = (w * dx) @ dy / (w @ dx**2)
    unexplained, total = w @ (dy - slope * dx) ** 2, w @ dy**2
    freedom = len(x) - (1 if through_zero else 2)
    return Line(
        slope=float(slope),
        intercept=float(centre_y - slope * centre_x),
        residual_sd=math.sqrt(unexplained / freedom) if freedom else None,
        r_squared=float(1 - unexplained / total) if total else 0.0,
        centre_x=float(centre_x),
        centre_variance=0.0 if through_zero else float(1 / w.sum()),
        spread_x=float(w @ dx**2),
    )
