"""Jobs on peak tables from any instrument: indices, assignment, calibration and suitability."""
