"""Whose the signal is: shapes that the signal corrects, and spectra."""
