"""The SRS DG645 delay generator."""
