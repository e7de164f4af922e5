"""The simulated diesel's totals and boiling points against its true composition.

Run: python -m benchmarks.fuels
"""

from collections import Counter

import numpy as np

from benchmarks.accuracy import shipped
from processing.fuels.alkanes import boiling_point_c
from processing.fuels.boiling import distribution_of
from processing.fuels.totals import sample_totals
from simulator.sample import atoms


def shares(peaks, result):
    totals, whole_ng = sample_totals(result), sum(peak.amount_ng for peak in peaks)
    for label, by_carbon in (("class", False), ("class and carbon number", True)):
        errors = Counter()
        for peak in peaks:
            carbons = atoms(peak.formula)["C"] if by_carbon else None
            errors[peak.compound_class, carbons] -= 100 * peak.amount_ng / whole_ng
        for each in totals.by_carbon if by_carbon else totals.classes:
            errors[each.total.compound_class, each.total.carbon_number] += each.sample_pct
        print(f"sample_pct by {label}: within {max(map(abs, errors.values())):.1f} points")


def boiling_points(peaks, result):
    for curve in distribution_of(result).curves:
        own = [peak for peak in peaks if curve.compound_class in (None, peak.compound_class)]
        celsius = boiling_point_c([peak.lri for peak in own])
        pcts = 100 * np.cumsum([p.amount_ng for p in own]) / sum(p.amount_ng for p in own)
        errors = [
            abs(point.boiling_point_c - celsius[pcts.searchsorted(point.off_pct)])
            for point in curve.points
            if 5 <= point.off_pct <= 95
        ]
        print(
            f"{curve.compound_class or 'whole sample':14} 5 to 95 %: off by "
            f"{np.median(errors):.1f} °C (median), {max(errors):.1f} °C (most)"
        )


if __name__ == "__main__":
    truth, result = shipped("diesel")
    fuel = [peak for peak in truth.values() if peak.marker != "peg"]
    shares(fuel, result)
    boiling_points(fuel, result)
