"""The report, and what it shares with the page and the figures, so that all show a run alike."""
