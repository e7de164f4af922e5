"""Building and checking libraries: import spectra, learn peaks, find what is broken or alike."""
