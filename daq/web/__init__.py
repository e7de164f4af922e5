"""The page in the browser: live beside a daemon, or on stored results with `gcvuv view`."""
