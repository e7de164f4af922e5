"""Where the shipped configuration lies."""

from pathlib import Path


def shipped_config() -> Path:
    """The `config` folder: beside the packages in a checkout, inside `daq` in a wheel."""
    package = Path(__file__).parents[1]
    packed = package / "shipped"
    return packed if packed.is_dir() else package.parent / "config"
