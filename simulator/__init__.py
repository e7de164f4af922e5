"""Columns, modulator and detector as physics, behind the device interfaces."""
