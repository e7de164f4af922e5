"""Name peaks from a reference run after the column has changed (Kato, Tanaka and Sugita)."""

from processing.retention.drift.assignment import Assignment, Match, assign
from processing.retention.drift.model import Drift, Isomer, Observed, UntrustedFitError

__all__ = ["Assignment", "Drift", "Isomer", "Match", "Observed", "UntrustedFitError", "assign"]
