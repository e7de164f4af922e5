"""Small statistical formulas, kept here because SciPy is slow to import."""


def chi2_quantile(degrees: int, sds: float) -> float:
    """The χ² that is as rare as a normal this many deviations up (Wilson and Hilferty)."""
    spread = 2 / (9 * degrees)
    return degrees * max(1 - spread + sds * spread**0.5, 0.05) ** 3
