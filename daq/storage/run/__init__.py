"""Run files, and the data folder that holds them."""
