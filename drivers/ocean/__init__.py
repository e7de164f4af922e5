"""Ocean Optics spectrometers."""
