"""The daemon, its files, its messages and the `gcvuv` command."""
