"""The simulated instrument behind the wire protocols of real devices."""
