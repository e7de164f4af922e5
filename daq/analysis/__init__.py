"""A run's analysis and results: while it is recorded, after a crash, and when it is replayed."""
