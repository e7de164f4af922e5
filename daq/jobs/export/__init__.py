"""Results and runs in forms that other software opens."""
