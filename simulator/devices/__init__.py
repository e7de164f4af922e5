"""The physics behind the device interfaces, moving with a clock."""
