import pytest

from tests.daq.commands import gcvuv, injection
from tests.daq.showpieces import xylenes

__all__ = ["gcvuv", "injection", "xylenes"]


@pytest.fixture
def lab(tmp_path):
    """Starts daemons, brokers and subscribers as real processes, and ends them afterwards."""
    from tests.daq.processes import Lab

    with Lab(tmp_path) as started:
        yield started
