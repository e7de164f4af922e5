"""Calibrates a spectrograph's wavelength axis from a spectrum whose features are known."""
