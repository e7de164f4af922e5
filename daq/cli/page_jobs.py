"""The process in which the page's jobs run; `daq.web.job_process` starts it.

It reads one job as JSON, and writes lines of JSON: its progress, and then its outcome.
"""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from daq.runtime.errors import UserError


def _reprocess(folder: str, library: str | None, method: str | None, **changes: Any) -> list[str]:
    from daq.analysis.request import ProcessOptions
    from daq.jobs.reprocess import reprocess

    def progress(stage: str, done: int, total: int) -> None:
        # Once nobody reads, this raises, which ends the job and leaves the old result.
        _say(stage=stage, done=done, total=total)

    for key in ("blank", "regions"):
        changes[key] = "none" if changes[key] is False else _path(changes[key])
    options = ProcessOptions(_path(library), _path(method), **changes)
    return list(reprocess(Path(folder), options, progress).result.warnings)


def _export(folder: str, out: str, **options: Any) -> list[str]:
    from daq.jobs.export.job import ExportOptions, export

    return export(Path(folder), Path(out), ExportOptions(**options))


def _learn(
    folder: str, peak: int, library: str, amount_ng: float | None, replace: bool, **told: Any
) -> list[str]:
    from daq.jobs.library.editing import Description, LibraryEditor
    from daq.jobs.library.learning import learn_peak

    description, target = Description(**told), Path(library)
    if not replace and description.name in LibraryEditor(target).sources():
        raise UserError(
            f"{library}: it already has {description.name!r}; "
            "replace that entry, or give another name"
        )
    return learn_peak(Path(folder), peak, target, description, amount_ng, overwrite=replace)[1]


def _path(text: str | None) -> Path | None:
    return Path(text) if text else None


def _say(**fields: Any) -> None:
    print(json.dumps(fields), flush=True)


def _perform(job: str, **given: Any) -> Sequence[str]:
    if job == "reprocess":
        return _reprocess(**given)
    return _export(**given) if job == "export" else _learn(**given)


def main() -> None:
    try:
        _say(warnings=_perform(**json.load(sys.stdin)))
    except UserError as error:
        _say(error=str(error))
    except OSError as error:
        _say(error=f"{error.filename}: {error.strerror}" if error.filename else str(error))


if __name__ == "__main__":
    main()
