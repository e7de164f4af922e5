"""`gcvuv` with the cheap analysis, for tests of the process that need no real peaks."""

import os

from daq.analysis import compiler, supervisor
from daq.cli import main

if __name__ == "__main__":

    def tally(header):
        from tests.daq.rig import Tally

        return Tally(header)

    supervisor.pipeline_for = tally
    compiler.compile_kernels = lambda: None
    if limit := int(os.environ.get("LARGEST_FILE_BYTES", "0")):
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    main()
