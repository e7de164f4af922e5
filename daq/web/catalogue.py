"""The methods, libraries and templates that the page may use.

A visitor's name for one is only ever looked up among those found, and never becomes a path.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq.formats.library import index_path
from daq.instrument.control.plan import methods_in
from daq.runtime.errors import UserError
from daq.runtime.paths import shipped_config
from daq.settings.method import Method, load_method

FIRST_LIBRARY = "my-library"
"""In the folder of libraries. It is made when the first peak is added to it."""


@dataclass(frozen=True)
class Catalogue:
    methods_folder: Path | None = None
    libraries_folder: Path | None = None

    def methods(self) -> dict[str, Path]:
        return methods_in(self.methods_folder) if self.methods_folder else {}

    def templates_folder(self, result: Path) -> Path:
        """With the user's methods, or else their libraries, or else in the result's folder."""
        own = (f for f in (self.methods_folder, self.libraries_folder) if f)
        return next((f for f in own if not is_shipped(f.resolve())), result) / "templates"

    def templates(self, result: Path) -> dict[str, Path]:
        paths = sorted(self.templates_folder(result).glob("*"))
        return {path.stem: path for path in paths if path.suffix in (".csv", ".xlsx")}

    def libraries(self, used: Path | None) -> dict[str, Path]:
        """By name. `used` is the library with which the result in question was made."""
        named = (method.library_path for method in self._sound_methods())
        others = (path for path in (*named, used) if path and _is_library(path))
        found: dict[str, Path] = {}
        for path in dict.fromkeys(each.resolve() for each in (*self._own(), *others)):
            name = stem = path.name.encode(errors="replace").decode()
            count = 1
            while name in found:
                name = f"{stem} ({(count := count + 1)})"
            found[name] = path
        return found

    def described(self, used: Path | None) -> dict[str, Any]:
        """For the page's menus."""
        libraries = self.libraries(used)
        names = {path: name for name, path in libraries.items()}
        return {
            "methods": [_describe(name, path, names) for name, path in self.methods().items()],
            "libraries": [
                {"name": name, "shipped": is_shipped(path), "empty": not _is_library(path)}
                for name, path in libraries.items()
            ],
        }

    def _own(self) -> list[Path]:
        folder = self.libraries_folder
        if folder is None or _is_library(folder):
            return [folder] if folder else []
        try:
            inside = sorted(folder.iterdir()) if folder.exists() else []
        except OSError as error:
            raise UserError(f"{folder}: {error.strerror}. Check the folder of libraries.") from None
        found = [path for path in inside if path.is_dir() and _is_library(path)]
        return [*found, folder / FIRST_LIBRARY]

    def _sound_methods(self) -> Iterator[Method]:
        for path in self.methods().values():
            try:
                yield load_method(path)
            except UserError:  # its fault is told to whoever chooses it
                continue


def chosen(found: Mapping[str, Path], name: str, kind: str) -> Path:
    if name not in found:
        raise UserError(f"there is no {kind} {name!r}. The page has: {', '.join(found) or 'none'}.")
    return found[name]


def is_shipped(library: Path) -> bool:
    return library.is_relative_to(shipped_config().resolve())


def _is_library(path: Path) -> bool:
    try:
        return path.exists() and index_path(path) is not None
    except OSError:  # it is not ours to read
        return False


def _describe(name: str, path: Path, libraries: Mapping[Path, str]) -> dict[str, Any]:
    """What the method states of the settings that the page can change."""
    try:
        method = load_method(path)
    except UserError as error:
        return {"name": name, "error": str(error)}
    modulator, library = method.modulator, method.library_path
    states_phase = modulator and "phase_s" in modulator.model_fields_set
    return {
        "name": name,
        "period_s": method.period_s,
        "phase_s": modulator.phase_s if modulator and states_phase else None,
        "detection_snr": method.analysis.detection_snr,
        "library": libraries.get(library.resolve()) if library else None,
    }
