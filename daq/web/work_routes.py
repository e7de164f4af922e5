"""The routes that reprocess a result, export it, total its classes and add to a library."""

import json
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from daq.runtime.errors import UserError
from daq.storage.result.archive import read_result
from daq.storage.result.origin import run_file_of
from daq.storage.result.summary import library_folder
from daq.web.app import json_response
from daq.web.catalogue import Catalogue, chosen, is_shipped
from daq.web.job_process import run_job
from daq.web.region_routes import RegionRoutes
from daq.web.reprocessing import Reprocessing
from daq.web.run_view import RunView
from daq.web.totals import totals_payload
from daq.web.work_requests import Export, Learn, Reprocess, read_request

SUFFIXES = {
    "xlsx": ".xlsx",
    "andi": ".cdf",
    "hdf5": ".h5",
    "jcamp": ".jdx",
    "png": ".png",
    "svg": ".svg",
    "pdf": ".pdf",
}
_NOT_IN_A_FILE_NAME = re.compile(r'[\x00-\x1f<>:"/\\|?*]')
_CHUNK_BYTES = 2**20


class WorkRoutes:
    """`close` it when the page is no longer served."""

    def __init__(self, find: Callable[[str], RunView | None], catalogue: Catalogue) -> None:
        self._find = find
        self._catalogue = catalogue
        self._reprocessing = Reprocessing()
        self._exporting = threading.Lock()
        self._learning = threading.Lock()

    def routes(self) -> list[Route]:
        return [
            Route("/api/reprocessing", lambda request: json_response(self._reprocessing.status)),
            Route("/api/runs/{run}/settings", self._settings),
            Route("/api/runs/{run}/classes", self._classes),
            Route("/api/runs/{run}/reprocess", self._reprocess, methods=["POST"]),
            Route("/api/runs/{run}/export", self._export, methods=["POST"]),
            Route("/api/runs/{run}/peaks/{peak:int}/library", self._learn, methods=["POST"]),
            *RegionRoutes(self._folder, self._catalogue).routes(),
        ]

    def close(self) -> None:
        self._reprocessing.close()

    def _folder(self, request: Request, edition: str | None = None) -> Path:
        """With an `edition`, only if the peaks' ids are still those that the visitor saw."""
        run = self._find(request.path_params["run"])
        if run is None or run.folder is None:
            raise HTTPException(404, "this run has no result folder.")
        if edition not in (None, run.edition):
            raise HTTPException(409, "the result has changed meanwhile. Choose the peak again.")
        return run.folder

    def _settings(self, request: Request) -> Response:
        stored = read_result(self._folder(request))
        provenance, used = stored.summary["provenance"], library_folder(stored.summary)
        names = {path: name for name, path in self._catalogue.libraries(used).items()}
        own_name = PureWindowsPath(provenance["library"]).name or None
        return json_response(
            {
                "input": provenance["input"],
                "period_s": stored.acquisition.period_s,
                "phase_s": stored.acquisition.phase_s,
                "detection_snr": (provenance["settings"] or {}).get("detection_snr"),
                "method": provenance["method"] or None,
                "library": names.get(used.resolve(), own_name) if used else own_name,
                "blank": PureWindowsPath(provenance.get("blank", "")).name or None,
                "regions": len(stored.result.regions),
                "templates": list(self._catalogue.templates(stored.folder)),
                "library_in_run": bool(own_name and not used),
                "reading_known": "outcome" in stored.summary or bool(provenance.get("fingerprint")),
                **self._catalogue.described(used),
            }
        )

    def _classes(self, request: Request) -> Response:
        return json_response(totals_payload(read_result(self._folder(request)).result))

    def _library(self, folder: Path, name: str) -> Path:
        used = library_folder(read_result(folder).summary)
        return chosen(self._catalogue.libraries(used), name, "library")

    async def _reprocess(self, request: Request) -> Response:
        asked = await read_request(request, Reprocess)
        return await run_in_threadpool(self._begin, request, asked)

    def _begin(self, request: Request, asked: Reprocess) -> Response:
        folder = self._folder(request)
        job = asked.model_dump() | {
            "job": "reprocess",
            "folder": folder,
            "library": asked.library and self._library(folder, asked.library),
            "method": asked.method and chosen(self._catalogue.methods(), asked.method, "method"),
            "blank": asked.blank and self._blank(asked.blank),
            "regions": asked.regions
            and chosen(self._catalogue.templates(folder), asked.regions, "template"),
        }
        number = self._reprocessing.begin(request.path_params["run"], job)
        return json_response({"ok": True, "job": number}, 202)

    def _blank(self, run_id: str) -> Path:
        """Its run, which can then be analysed like the sample; or else its result."""
        run = self._find(run_id)
        if run is None or run.folder is None:
            raise UserError(f"blank: there is no result {run_id!r}.")
        return run_file_of(read_result(run.folder)) or run.folder

    async def _learn(self, request: Request) -> Response:
        asked = await read_request(request, Learn)
        return await run_in_threadpool(self._add, request, asked)

    def _add(self, request: Request, asked: Learn) -> Response:
        folder = self._folder(request, asked.edition)
        library = self._library(folder, asked.library)
        if is_shipped(library):
            raise UserError(
                f"{asked.library} is shipped with the program and is not changed. "
                "Choose a library of your own."
            )
        job = asked.model_dump(exclude={"edition"}) | {"job": "learn", "library": library}
        with _alone(self._learning, "another peak is being added to a library."):
            warnings = run_job(job | {"folder": folder, "peak": request.path_params["peak"]})
        return json_response({"ok": True, "warnings": warnings})

    async def _export(self, request: Request) -> Response:
        asked = await read_request(request, Export)
        return await run_in_threadpool(self._exported, request, asked)

    def _exported(self, request: Request, asked: Export) -> Response:
        folder = self._folder(request, asked.edition)
        if asked.format not in SUFFIXES:
            raise UserError(f"format: must be one of {', '.join(SUFFIXES)}.")
        suffix = SUFFIXES[asked.format]
        peak = "" if asked.peak is None else f"-peak-{asked.peak}"
        name = _NOT_IN_A_FILE_NAME.sub("_", request.path_params["run"]) + peak + suffix
        with ExitStack() as stack, _alone(self._exporting, "another export is being written."):
            out = Path(stack.enter_context(TemporaryDirectory(prefix="gcvuv-"))) / f"export{suffix}"
            job = asked.model_dump(exclude={"edition"}, exclude_none=True) | {"job": "export"}
            try:
                warnings = run_job(job | {"folder": folder, "out": out})
            except UserError as error:
                raise UserError(str(error).replace(str(out), name)) from None
            headers = {
                "Content-Length": str(out.stat().st_size),
                "Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}",
                "Gcvuv-Warnings": json.dumps([text.replace(str(out), name) for text in warnings]),
            }
            content = _chunks(stack.enter_context(out.open("rb")), stack.pop_all())
        return StreamingResponse(content, headers=headers, media_type="application/octet-stream")


def _chunks(file: IO[bytes], afterwards: ExitStack) -> Iterator[bytes]:
    with afterwards:
        yield from iter(lambda: file.read(_CHUNK_BYTES), b"")


@contextmanager
def _alone(lock: threading.Lock, busy: str) -> Iterator[None]:
    if not lock.acquire(blocking=False):
        raise HTTPException(409, f"{busy} Try again in a moment.")
    try:
        yield
    finally:
        lock.release()
