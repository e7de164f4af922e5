"""`gcvuv wavelengths`: the detector's wavelength axis from a known gas or lamp."""
