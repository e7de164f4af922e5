"""Finds Andor's C library, and calls it."""

import ctypes
import os
import sys
from collections.abc import Collection
from ctypes import POINTER, c_char_p, c_float, c_int, c_long, c_uint, c_uint16, c_ulong
from enum import IntEnum
from pathlib import Path
from typing import Any

from drivers.interfaces import DeviceError

NAME = "Andor camera"


class Status(IntEnum):
    SUCCESS = 20002
    NO_ANSWER = 20013
    COMPUTER_TOO_SLOW = 20018
    CAMERA_MEMORY_FULL = 20019
    CYCLE_TIME_NOT_MET = 20022
    NO_NEW_DATA = 20024
    COOLER_OFF = 20034
    NOT_STABILISED = 20035
    STABILISED = 20036
    NOT_REACHED = 20037
    DRIFTING = 20040
    FIRST_ARGUMENT_INVALID = 20066
    SECOND_ARGUMENT_INVALID = 20067
    THIRD_ARGUMENT_INVALID = 20068
    FOURTH_ARGUMENT_INVALID = 20069
    ACQUIRING = 20072
    IDLE = 20073
    NOT_INITIALISED = 20075


_INT, _LONG, _FLOAT = POINTER(c_int), POINTER(c_long), POINTER(c_float)
# The library's `long` has 32 bits on 64-bit Linux too. None of its values is negative, so a wider
# one that starts as zero receives the same number.
SIGNATURES: dict[str, tuple[Any, ...]] = {
    "Initialize": (c_char_p,),
    "ShutDown": (),
    "GetDetector": (_INT, _INT),
    "GetCameraSerialNumber": (_INT,),
    "GetStatus": (_INT,),
    "SetReadMode": (c_int,),
    "SetAcquisitionMode": (c_int,),
    "SetTriggerMode": (c_int,),
    "SetHSSpeed": (c_int, c_int),
    "SetVSSpeed": (c_int,),
    "SetPreAmpGain": (c_int,),
    "SetExposureTime": (c_float,),
    "SetKineticCycleTime": (c_float,),
    "GetAcquisitionTimings": (_FLOAT, _FLOAT, _FLOAT),
    "SetShutter": (c_int, c_int, c_int, c_int),
    "SetTemperature": (c_int,),
    "CoolerON": (),
    "CoolerOFF": (),
    "GetTemperatureF": (_FLOAT,),
    "StartAcquisition": (),
    "AbortAcquisition": (),
    "GetSizeOfCircularBuffer": (_LONG,),
    "GetNumberNewImages": (_LONG, _LONG),
    "GetImages16": (c_long, c_long, POINTER(c_uint16), c_ulong, _LONG, _LONG),
}
_WINDOWS_FOLDERS = ("Andor SDK", "Andor SOLIS", "Andor Driver Pack 2")
_WINDOWS_FILES = ("atmcd64d.dll", "atmcd64d_legacy.dll")
_LINUX_FILE, _LINUX_FOLDER = "libandor.so", "/usr/local/etc/andor"


class Sdk:
    """The library keeps one camera's state for the whole process, and takes one call at a time."""

    def __init__(self, library: str | None) -> None:
        self._library, self.path = load_library(library)

    @property
    def folder(self) -> str:
        """Where the library looks for the camera's own files."""
        return str(Path(self.path).parent) if sys.platform == "win32" else _LINUX_FOLDER

    def has(self, function: str) -> bool:
        return hasattr(self._library, function)

    def call(
        self,
        function: str,
        *inputs: object,
        also: Collection[int] = (),
        remedy: str = "check the camera's cable and power",
    ) -> tuple[Any, ...]:
        """The status, and then the outputs. A status is an error unless it is success or `also`."""
        if not self.has(function):
            raise DeviceError(f"{NAME}: {self.path} has no {function}, so it is not Andor's SDK2")
        entry, types = getattr(self._library, function), SIGNATURES[function]
        entry.argtypes, entry.restype = types, c_uint
        outputs = [pointer._type_() for pointer in types[len(inputs) :]]
        status = entry(*inputs, *map(ctypes.byref, outputs))
        if status != Status.SUCCESS and status not in also:
            raise DeviceError(f"{NAME}: {function} failed: {described(status)}; {remedy}")
        return status, *(output.value for output in outputs)


def described(status: int) -> str:
    words = {each.value: each.name.lower().replace("_", " ") for each in Status}
    return f"{words[status]} (status {status})" if status in words else f"status {status}"


def load_library(library: str | None) -> tuple[Any, str]:
    """The library and its path: the configured one, or else the first in a usual place."""
    broken = ""
    for path in [library] if library else usual_paths():
        try:
            return ctypes.CDLL(path), path  # 64-bit Windows has one calling convention.
        except OSError as error:
            if Path(path).is_file():
                broken = f"{path} does not load ({' '.join(str(error).split())})"
    missing = library or (_WINDOWS_FILES[0] if sys.platform == "win32" else _LINUX_FILE)
    raise DeviceError(
        f"{NAME}: {broken or f'{missing} was not found'}; install the 64-bit Andor SDK2 or Andor "
        "SOLIS, which come from the camera's maker, or give the library's path as `library`"
    )


def usual_paths() -> list[str]:
    if sys.platform != "win32":
        return [_LINUX_FILE, f"/usr/local/lib/{_LINUX_FILE}"]
    programs = Path(os.environ.get("PROGRAMFILES", "C:/Program Files"))
    return [str(programs / folder / file) for folder in _WINDOWS_FOLDERS for file in _WINDOWS_FILES]
