"""Retention indices in both dimensions, and naming by retention time under drift."""

from processing.retention.calibration import IndexCalibration, Indices
from processing.retention.fitting import calibrate
from processing.retention.markers import Marker, Residual
from processing.retention.names import MarkerIdentity, identify_marker

__all__ = [
    "IndexCalibration",
    "Indices",
    "Marker",
    "MarkerIdentity",
    "Residual",
    "calibrate",
    "identify_marker",
]
