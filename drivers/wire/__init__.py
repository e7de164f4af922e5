"""How bytes reach a device, and how they are framed."""
