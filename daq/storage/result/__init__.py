"""The result folder: its tables, its summary, and the archive that pages and exports draw on."""
