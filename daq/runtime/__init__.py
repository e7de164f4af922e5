"""What every part needs: errors, paths, threads, signals and the log."""
