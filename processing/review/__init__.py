"""A chemist's corrections, applied over the automatic result."""
