"""Work for real workers, and a scheduler or worker of Dask's that stays on loopback."""

import asyncio
import os
import sys
from pathlib import Path

HOST = "127.0.0.1"


def chore(path):
    """Ends its own process: always if the file is named `fatal`, and the first time if `once`."""
    if path.name == "fatal" or (path.name == "once" and not path.exists()):
        path.touch()
        os._exit(1)
    return os.environ["OPENBLAS_NUM_THREADS"]


async def serve(role, address, folder):
    from distributed import Scheduler, Worker

    # Dask looks for an outside route unless it is given its host.
    quiet = {"host": HOST, "dashboard": False, "dashboard_address": f"{HOST}:0"}
    if role == "scheduler":
        server = Scheduler(port=int(address.rsplit(":", 1)[1]), allowed_failures=1, **quiet)
    else:
        server = Worker(address, nthreads=1, local_directory=folder, **quiet)
    async with server:
        Path(folder, f"{role}-{os.getpid()}.ready").touch()
        await server.finished()


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
