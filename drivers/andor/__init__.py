"""Andor cameras, through the SDK2 library that the user installs."""
