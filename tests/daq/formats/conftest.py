from types import SimpleNamespace

import numpy as np
import pytest

from daq.formats.imported_runs import ImportOptions, import_run


@pytest.fixture
def load():
    """Reads a whole run."""

    def load(path, **options):
        with import_run(path, ImportOptions(**options)) as run:
            time_s, values = map(np.concatenate, zip(*run.blocks(), strict=True))
            assert len(time_s) == run.spectra
            about = {"warnings": " ".join(run.warnings), "sample": run.sample}
            about["contents"] = run.contents
            return SimpleNamespace(time_s=time_s, values=values, **about, **vars(run.acquisition))

    return load


@pytest.fixture
def trace(tmp_path, load):
    """Reads a whole run from a text."""

    def read(text, encoding="utf-8", name="trace.csv", **options):
        (tmp_path / name).write_text(text, encoding, newline="")
        return load(tmp_path / name, **options)

    return read
