"""From a run to a table, a figure and a workbook.

python notebook.py RUN [LIBRARY]
"""

import sys

import daq

run = daq.open_run(sys.argv[1])
# A run that the daemon recorded has its library inside it.
result = run.process("result", library=sys.argv[2] if len(sys.argv) > 2 else None)

named = result.peaks.dropna(subset="name")
print(named[["name", "lri", "peg2i", "amount_ng"]].to_string(index=False))

# One compound's own chromatogram, free of whatever elutes with it.
alone = result.chromatogram("170-200", peak="m-xylene")
print(f"m-xylene alone reaches {alone.max():.3f} AU at {alone.idxmax():.2f} s")

result.figure(axes="indices").savefig("plane.png", dpi=300)
result.peak_figure("m-xylene").savefig("xylenes.svg")
result.export("result.xlsx")
