"""`python -m daq` is `gcvuv`."""

from daq.cli import main

main()
