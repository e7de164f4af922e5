"""From the detector, through the ring buffer, to the run file."""
