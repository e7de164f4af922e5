"""How well the columns and the modulator did in a run, and whether that was good enough."""

from processing.suitability.assessment import Suitability, assess
from processing.suitability.figures import MarkerFigures, Performance
from processing.suitability.limits import Breach, SuitabilitySettings

__all__ = ["Breach", "MarkerFigures", "Performance", "Suitability", "SuitabilitySettings", "assess"]
