"""The routes that give a result's regions, and that add regions to a template or remove them."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from daq.formats.atomic import unwritable
from daq.formats.regions import read_template, write_template
from daq.runtime.errors import UserError
from daq.storage.result.archive import StoredResult, read_result
from daq.storage.result.rows import region_row
from daq.web.app import json_response
from daq.web.catalogue import Catalogue
from daq.web.work_requests import ChangeTemplate, read_request
from processing.alignment import periods_differ, run_peaks
from processing.regions.geometry import in_indices
from processing.regions.placing import placed, reference_peaks
from processing.template import Region, Template


class RegionRoutes:
    def __init__(self, folder_of: Callable[[Request], Path], catalogue: Catalogue) -> None:
        self._folder_of, self._catalogue = folder_of, catalogue
        self._lock = threading.Lock()

    def routes(self) -> list[Route]:
        return [
            Route("/api/runs/{run}/regions", self._regions),
            Route("/api/runs/{run}/regions", self._change, methods=["POST"]),
        ]

    def _regions(self, request: Request) -> Response:
        stored = read_result(folder := self._folder_of(request))
        used = (stored.summary["provenance"]["settings"] or {}).get("regions") or {}
        templates = self._catalogue.templates(folder)
        return json_response(
            {
                "regions": [region_row(total) for total in stored.result.regions],
                "template": used.get("name") if used.get("name") in templates else None,
                "templates": list(templates),
                "folder": str(self._catalogue.templates_folder(folder)),
                "classes": sorted({peak.compound_class for peak in stored.result.peaks} - {""}),
            }
        )

    async def _change(self, request: Request) -> Response:
        asked = await read_request(request, ChangeTemplate)
        await run_in_threadpool(self._save, self._folder_of(request), asked)
        return json_response({"ok": True})

    def _save(self, folder: Path, asked: ChangeTemplate) -> None:
        path = self._catalogue.templates_folder(folder) / f"{asked.template}.csv"
        path = self._catalogue.templates(folder).get(asked.template, path)
        if path.suffix != ".csv":
            raise UserError(
                f"{path.name} is a workbook; change it there, or begin another template"
            )
        with self._lock:
            old = read_template(path) if path.exists() else Template(())
            new = _added(old, asked, read_result(folder)) if asked.outline else _without(old, asked)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_template(path, new) if new.regions else path.unlink()
            except OSError as error:
                raise unwritable(path, error) from None


def _without(template: Template, asked: ChangeTemplate) -> Template:
    kept = tuple(region for region in template.regions if region.name != asked.name)
    if kept == template.regions:
        raise UserError(f"{asked.template} has no region {asked.name!r}.")
    return replace(template, regions=kept)


def _added(template: Template, asked: ChangeTemplate, stored: StoredResult) -> Template:
    """The regions that it has are moved to this run, whose peaks then become the references."""
    period_s, run = stored.acquisition.period_s, run_peaks(stored.acquisition, stored.result)
    if asked.name in (region.name for region in template.regions):
        raise UserError(f"{asked.template} already has {asked.name!r}; remove that one first.")
    if asked.filter and asked.compound_class:
        raise UserError("a region takes a filter or a class, not both.")
    regions, doubts = placed(template, run, corners_only=True)
    on_times = any(region.axes == "seconds" for region in regions)
    if doubts or (on_times and periods_differ(template.period_s, period_s)):
        raise UserError(f"{asked.template} was drawn on a run unlike this; begin another template.")
    t1_s, t2_s = zip(*asked.outline, strict=True)
    second = tuple(each or 0.0 for each in t2_s) if period_s else ()
    first = t1_s if period_s else (t1_s[0], t1_s[-1])
    if len(set(first)) < 2 or (period_s and (len(first) < 3 or len(set(second)) < 2)):
        raise UserError("the outline encloses nothing; draw a larger one.")
    region = Region(asked.name, "seconds", first, second, asked.filter, asked.compound_class)
    if asked.axes == "indices":
        try:
            region = in_indices(region, stored.result.index_calibration)
        except ValueError as error:
            raise UserError(f"{error}.") from None
    references = reference_peaks(run) if on_times or asked.axes == "seconds" else ()
    return Template((*regions, region), references, period_s)
