"""Prints each of the product's dependencies at its lower bound, for `make test-lowest`.

A resolver that is asked for the lowest versions passes over a bound that cannot be installed.
With these as its constraints it fails instead, so every bound is one that the tests have met.
"""

import re
import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def pins(pyproject: str) -> list[str]:
    project = tomllib.loads(pyproject)["project"]
    extras = (each for name, each in project["optional-dependencies"].items() if name != "dev")
    found = []
    for requirements in (project["dependencies"], *extras):
        for requirement in requirements:
            if not (bound := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
                raise SystemExit(f"pyproject.toml: {requirement} has no lower bound. Give it one.")
            found.append(f"{bound[1]}=={bound[2]}")
    return found


if __name__ == "__main__":
    print("\n".join(pins(PROJECT.read_text("utf-8"))))
