"""The run file: raw spectra, and all that a replay needs."""
