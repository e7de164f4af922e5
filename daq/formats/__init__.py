"""Other people's files, as laboratories save them, and our calibrations."""
