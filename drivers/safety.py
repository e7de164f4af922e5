"""Making a device safe, whatever fails on the way."""

from collections.abc import Callable

from drivers.interfaces import DeviceError


def take_every_step(name: str, *steps: Callable[[], object]) -> None:
    """Take the steps in order, each even if one before it failed, and then raise all failures.

    Put first the step that removes the energy, and last the one that confirms it on the device.
    """
    failures = []
    for step in steps:
        try:
            step()
        except DeviceError as error:
            failures.append(str(error).removeprefix(f"{name}: "))
    if failures:
        raise DeviceError(f"{name}: {'; '.join(dict.fromkeys(failures))}")
