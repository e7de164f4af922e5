"""What an oven, modulator, detector and start line can do, and the devices that do it."""
