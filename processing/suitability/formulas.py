"""Textbook measures of a column's performance. Times and widths share one unit."""

import math

BASE_PER_HALF_WIDTH = 4 / math.sqrt(8 * math.log(2))
"""Width at the base (4 σ) of a Gaussian peak, over its width at half height."""


def plates(time: float, base_width: float, hold_up: float = 0.0) -> float:
    """Theoretical plates; with the hold-up time, effective plates."""
    return 16 * ((time - hold_up) / base_width) ** 2


def tailing_plates(time: float, tenth_width: float, asymmetry: float) -> float:
    """Plates after Foley and Dorsey, from the width and asymmetry at a tenth of the height."""
    return 41.7 * (time / tenth_width) ** 2 / (max(asymmetry, 1 / asymmetry) + 1.25)


def plate_height_mm(length_m: float, plate_count: float) -> float:
    return 1000 * length_m / plate_count


def retention_factor(time: float, hold_up: float) -> float:
    return (time - hold_up) / hold_up


def separation_factor(first: float, second: float, hold_up: float) -> float:
    """The retention factor of the later peak over that of the earlier."""
    return (max(first, second) - hold_up) / (min(first, second) - hold_up)


def resolution(first: float, second: float, first_width: float, second_width: float) -> float:
    """From the widths at the base."""
    return 2 * abs(second - first) / (first_width + second_width)


def purnell_resolution(plate_count: float, first: float, second: float, hold_up: float) -> float:
    """The resolution that efficiency, selectivity and retention predict for two peaks."""
    alpha = separation_factor(first, second, hold_up)
    k_later = retention_factor(max(first, second), hold_up)
    k_mean = retention_factor((first + second) / 2, hold_up)
    return math.sqrt(plate_count) / 4 * (alpha - 1) / alpha * k_later / (k_mean + 1)


def van_deemter_height(velocity: float, b: float, c: float, a: float = 0.0) -> float:
    """Plate height at a carrier velocity. An open capillary has no `a` term (Golay)."""
    return a + b / velocity + c * velocity


def retention_factor_at(
    temperature_c: float, first: tuple[float, float], second: tuple[float, float]
) -> float:
    """From two measured pairs of (°C, k), since ln k is linear in 1 / T."""
    wanted, a, b = (1 / (t_c + 273.15) for t_c in (temperature_c, first[0], second[0]))
    return first[1] * math.exp(math.log(second[1] / first[1]) * (wanted - a) / (b - a))
