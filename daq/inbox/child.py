"""The process that analyses the inbox's runs; `daq.inbox.child_process` starts it.

It reads an order from each line of JSON. It writes an empty line for each sign of progress, and
then the answer.
"""

import hashlib
import json
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from queue import SimpleQueue

from daq.analysis.from_file import process_file
from daq.analysis.request import ProcessOptions
from daq.formats.imported_runs import ImportOptions
from daq.formats.imported_runs.agilent_folder import signal_files
from daq.formats.library import read_library
from daq.inbox.listing import is_unchanged
from daq.inbox.orders import Answer, Order
from daq.runtime.errors import UserError
from daq.settings.method import load_method

_CHECK_S = 0.5
_CHUNK_BYTES = 2**22


class _Changed(BaseException):
    """Not an `Exception`, so that nothing on its way takes it for a fault of the file."""


def perform(order: Order, alive: Callable[[], None]) -> Answer:
    """No result is written unless the run stayed the same until its last spectrum was read."""
    source, checked_s = Path(order.source), 0.0

    def progress(stage: str, done: int, total: int) -> None:
        nonlocal checked_s
        if done >= total or time.monotonic() - checked_s > _CHECK_S:
            checked_s = time.monotonic()
            alive()
            if not is_unchanged(source, order.stamp):
                raise _Changed

    try:
        answer = _attempt(order, progress)
    except _Changed:
        return Answer("changed")
    if answer.verdict != "processed" and not is_unchanged(source, order.stamp):
        return Answer("changed")
    return answer


def _attempt(order: Order, progress: Callable[[str, int, int], None]) -> Answer:
    source = Path(order.source)
    try:
        digest = _digest(source, lambda: progress("Reading", 0, 1))
        if digest == order.known_digest:
            return Answer("same", digest=digest)
        options = _options(order)
    except UserError as error:
        return Answer("postponed", str(error))
    except OSError as error:
        return Answer("postponed", _cause(error, source))
    try:
        done = process_file(source, Path(order.folder), options, progress)
    except UserError as error:
        # An error names the place at fault.
        return Answer("refused" if order.source in str(error) else "postponed", str(error))
    except OSError as error:
        return Answer("postponed", _cause(error, source))
    except Exception as error:  # noqa: BLE001 - the next file must have its turn
        traceback.print_exc()
        return Answer("refused", f"the analysis failed with {error!r}")
    return Answer("processed", digest=digest, warnings=done.result.warnings)


def _digest(source: Path, progress: Callable[[], None]) -> str:
    """Of a folder only the signals count, so a report that is added to it changes nothing."""
    digest = hashlib.sha256()
    for path in signal_files(source) if source.is_dir() else [source]:
        digest.update(ascii(path.name).encode())
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                digest.update(chunk)
                progress()
    return digest.hexdigest()


def _options(order: Order) -> ProcessOptions:
    """The method and its library are tried first, so that no run is blamed for their faults."""
    method = Path(order.method) if order.method else None
    if method and (library := load_method(method).library_path):
        read_library(library)
    reading = {each.name: order.rule.get(each.name) for each in fields(ImportOptions)}
    period_s = reading.pop("period_s")
    return ProcessOptions(method=method, period_s=period_s, reading=ImportOptions(**reading))


def _cause(error: OSError, source: Path) -> str:
    return f"{error.filename or source}: {error.strerror or error}"


def main() -> None:
    orders: SimpleQueue[Order] = SimpleQueue()
    # Windows holds up the loading of libraries while a thread waits on the standard input itself.
    asked = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(sys.stderr.fileno(), 1)

    def listen() -> None:
        try:
            for line in asked:
                orders.put(Order(**json.loads(line)))
        finally:
            os._exit(0)  # the daemon has ended, however it did

    threading.Thread(target=listen, daemon=True).start()
    while True:
        answer = perform(orders.get(), lambda: print(file=answers))
        print(json.dumps(asdict(answer)), file=answers)


if __name__ == "__main__":
    main()
