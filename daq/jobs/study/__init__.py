"""A whole study: every run through `process`, then one table of compounds × samples."""
