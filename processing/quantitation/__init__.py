"""Amounts from areas: calibration curves, standard additions and recovery."""

from processing.quantitation.additions import Additions, standard_additions
from processing.quantitation.calibration import AmountCalibration
from processing.quantitation.curve import Amount, Curve, Standard, Weighting
from processing.quantitation.recovery import extraction_recovery_pct

__all__ = [
    "Additions",
    "Amount",
    "AmountCalibration",
    "Curve",
    "Standard",
    "Weighting",
    "extraction_recovery_pct",
    "standard_additions",
]
