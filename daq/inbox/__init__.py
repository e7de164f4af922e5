"""Processes and publishes the runs that other programs save in a folder."""
