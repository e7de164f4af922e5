"""When kernels are compiled, and when their cache is trusted."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import processing
from processing.jit import TRIED_RELEASES

pytestmark = pytest.mark.slow
AFTER_WARMING_UP = """
from processing import Acquisition, Pipeline
from processing.pipeline import warm_up
from tests.processing.runs import analysed, recorded, simulated
import gc, numba

def signatures():
    kernels = [o for o in gc.get_objects() if isinstance(o, numba.core.dispatcher.Dispatcher)]
    ours = [k for k in kernels if k.py_func.__module__.startswith("processing")]
    return {(k.__name__, str(signature)) for k in ours for signature in k.signatures}

warm_up()
before = signatures()
run = simulated()
time_s, absorbance = data = recorded(run)
analysed(run, data=data)
for period_s, columns in ((None, slice(None)), (4, slice(1)), (None, slice(1))):
    pipeline = Pipeline(Acquisition(run.wavelength_nm[columns], period_s, phase_s=0))
    pipeline.feed(time_s, absorbance[:, columns])
    pipeline.finish()
print(len(before) > 10, sorted(signatures() - before))
"""

CALLER = """
from processing.callee import number
from processing.jit import kernel

@kernel
def call():
    return number()
"""


def python(*arguments, folder):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-B", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_no_run_waits_for_a_kernel_after_the_warm_up():
    assert python("-c", AFTER_WARMING_UP, folder=Path(__file__).parents[2]) == "True []"


REPORT = """
import numba, sys
numba.__version__ = "{release}" or numba.__version__
from processing.caller import call
print(call(), sum(call.stats.cache_hits.values()), "processing.jit_shortcuts" in sys.modules)
"""
TRIED = numba.__version__.startswith(TRIED_RELEASES)


@pytest.mark.parametrize(
    ("release", "shortcuts", "imported"),
    [
        ("", None, TRIED),
        ("99.0.0", None, False),
        (f"{TRIED_RELEASES[0]}9", "from numba.core import gone", False),
        (f"{TRIED_RELEASES[0]}9", "def kernel(function, options): function.gone", True),
    ],
    ids=["as installed", "a later numba", "a private module gone", "a private name gone"],
)
def test_a_kernel_is_cached_and_follows_an_upgrade_of_one_that_it_calls(
    tmp_path, release, shortcuts, imported
):
    package = tmp_path / "processing"
    package.mkdir()
    for module in Path(processing.__file__).parent.glob("jit*.py"):
        shutil.copy(module, package)
    if shortcuts:
        (package / "jit_shortcuts.py").write_text(shortcuts)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    for number, from_cache in ((1, 0), (1, 1), (2, 0)):
        (package / "callee.py").write_text(
            f"from processing.jit import subroutine\n@subroutine\ndef number(): return {number}"
        )
        found = python("-c", REPORT.format(release=release), folder=tmp_path)
        assert found == f"{number} {from_cache} {imported}"
