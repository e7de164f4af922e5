"""The daemon, its files, its messages and the `gcvuv` command. For notebooks, see `open_run`."""

import lazy_loader

# The public names are listed in __init__.pyi. They load on first use, so that commands start fast.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
