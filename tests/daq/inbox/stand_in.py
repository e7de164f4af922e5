"""Runs for an inbox, and two stand-ins for the process that analyses them."""

import math
import os
import threading

import numpy as np

from daq.inbox import child


def trace_text(apexes_s=(20, 50, 80), until_s=100):
    """A chromatogram in CSV. A shorter one is the start of a longer one."""
    time_s = np.arange(1000) / 10
    values = np.random.default_rng(0).normal(0, 0.05, len(time_s))
    for apex_s in apexes_s:
        values += 50 * np.exp(-0.5 * (time_s - apex_s) ** 2)
    rows = [f"{t:.1f},{value:.4f}\n" for t, value in zip(time_s, values, strict=True)]
    return "Time (s),Signal (pA)\n" + "".join(rows[: 10 * until_s])


class InThisProcess:
    alive, used_s = True, math.inf

    def ask(self, order, timeout_s, stopping):
        return child.perform(order, lambda: None)

    def close(self):
        """There is no process to end."""


if __name__ == "__main__":
    real = child.process_file

    def fragile(path, out, *arguments):
        if path.stem in ("crash", "hang"):
            (out / ".partial-left").mkdir(parents=True, exist_ok=True)
            if path.stem == "crash":
                os._exit(9)
            (out / ".partial-left" / "hanging").touch()
            threading.Event().wait(300)
        return real(path, out, *arguments)

    child.process_file = fragile
    child.main()
