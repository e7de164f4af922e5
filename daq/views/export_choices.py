"""What an export may be asked for. The command line imports this, so it imports nothing slow."""

from typing import Literal

Format = Literal["andi", "hdf5", "xlsx", "jcamp", "png", "svg", "pdf"]
AxesKind = Literal["minutes", "seconds", "indices"]
Colour = Literal["log", "linear"]
