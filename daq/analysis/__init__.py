"""A run through the pipeline to its results: live, recovered, replayed, or from a file."""
