"""From spectra as they arrive to clean, whitened stretches of the run."""
