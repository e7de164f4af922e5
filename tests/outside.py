"""What some tests need from outside the project. Absent, they skip; in CI they fail instead."""

import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def absent(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared(*parts):
    """A path in the reference material beside the checkout."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        absent(f"the reference material has no {'/'.join(parts)}")
    return path


def program(name):
    """The path of an installed program, such as mosquitto or chromium."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if not path:
        absent(f"{name} is not installed")
    return path
