"""The daemon's instrument: run control, safety, acquisition, the choice of devices."""
