"""A file through the live pipeline to a result folder."""

from daq.offline.process import Processed, process_file
from daq.offline.request import ProcessOptions

__all__ = ["ProcessOptions", "Processed", "process_file"]
