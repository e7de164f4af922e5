from tests.daq.showpieces import xylenes

__all__ = ["xylenes"]
