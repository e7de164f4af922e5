"""What the report, the page and the exported figures share, so that they show a run alike."""
