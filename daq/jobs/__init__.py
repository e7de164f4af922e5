"""All that needs no daemon."""
