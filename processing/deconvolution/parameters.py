"""A component is one row of parameters; these are its columns."""

from processing.deconvolution.shape import MODES

T2 = 0
"""From release to apex at `T1`. With no modulator: the apex, and only `SHAPE` besides counts."""
TILT = 1
"""Change of T2 from one modulation to the next."""
WIDENING = 2
"""Change of the slice's log width from one modulation to the next."""
SHIFT, STRETCH, LEAN = 3, 4, 5
"""Overload: how much later, wider (log) and more skewed a full slice is than an empty one."""
SHAPE = 6
"""The first of the slice's modes."""
T1 = SHAPE + MODES
"""The apex of the envelope. For a streak: the fixed time to which the others refer."""
ENVELOPE, ENVELOPE_MODES = T1 + 1, 4
GROWTH, GROWTH_BEND, TRACK_BEND = ENVELOPE + 1, ENVELOPE + 2, SHIFT
"""A streak has no envelope: its log height and its T2 are quadratic in the modulation."""
PARAMETERS = ENVELOPE + ENVELOPE_MODES
