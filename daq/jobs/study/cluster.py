"""Runs tasks on a Dask cluster whose workers see the same files."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from daq.jobs.study.local import LOST
from daq.runtime.errors import UserError

Item = TypeVar("Item")
_CONNECT_S = 10


def run_on_cluster(
    work: Callable[[Item], str], items: Sequence[Item], address: str, warn: Callable[[str], None]
) -> Generator[tuple[Item, str], None, None]:
    """Gives each item with its error, as it ends. Dask hands a lost worker's items to another."""
    dask = _distributed()
    try:
        # With an address, the client listens nowhere and talks to the scheduler alone.
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"no Dask scheduler answers at {address} ({error}); give it as tcp://HOST:PORT"
        ) from None
    with client:
        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers yet; waiting for one")
        try:
            futures = {client.submit(work, item, pure=False): item for item in items}
            for future in dask.as_completed(futures, loop=client.loop):
                yield futures[future], _outcome(future)
        except (CancelledError, dask.client.ClosedClientError):
            raise UserError(
                f"the scheduler at {address} was lost; give the same command again to resume"
            ) from None


def _outcome(future: Any) -> str:
    try:
        return str(future.result())
    except _distributed().KilledWorker:
        return LOST
    except CancelledError:
        raise
    except Exception as error:  # noqa: BLE001 - whatever a worker raised is its report
        return f"its worker failed with {error!r}; is gcxgc-vuv installed there?"
    finally:
        # Dask would otherwise do the work again if the worker that holds the answer died.
        future.release()


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise UserError(
            "--scheduler needs Dask: pip install distributed, or leave the flag out "
            "to use this computer's cores"
        ) from None
    return distributed
