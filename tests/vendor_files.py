"""Small files laid out as vendors' software writes them."""

import struct

import numpy as np

TIME_S = 0.5 * np.arange(40)
PEAK = np.round(5 + 900 * np.exp(-(((TIME_S - 10) / 1.5) ** 2)) + np.arange(40) % 3)


def table(*columns, gap="\t"):
    return "".join(gap.join(f"{v:.8g}" for v in row) + "\n" for row in zip(*columns, strict=True))


def ch(counts, version="181", signal="Front Signal", unit="pA", scale=1.0, step_ms=500):
    """An Agilent trace of whole numbers."""
    head = bytearray(0x1800)
    head[:4] = b"\x03" + version.encode()
    span = ">ii" if version == "130" else ">ff"
    struct.pack_into(span, head, 0x11A, 0, step_ms * (len(counts) - 1))
    struct.pack_into(">d", head, 0x127C, scale)
    for at, text in ((0x35A, "lot 7"), (0x104C, unit), (0x1075, signal)):
        head[at : at + 1 + 2 * len(text)] = bytes([len(text)]) + text.encode("utf-16-le")
    counts = [int(count) for count in counts]
    if version == "179":
        struct.pack_into(">I", head, 0x116, len(counts))
        return bytes(head) + np.array(counts, "<f8").tobytes()
    return bytes(head) + b"".join((_first if version == "130" else _second)(counts))


def _first(counts):
    for index, (before, count) in enumerate(zip([0, *counts], counts, strict=False)):
        if index % 25 == 0:
            yield bytes([0x10, min(25, len(counts) - index)])
        small = abs(count - before) < 2**15
        yield struct.pack(">h", count - before) if small else struct.pack(">Hi", 0x8000, count)
    yield b"\0\0"


def _second(counts):
    expected = before = 0
    for count in counts:
        if abs(count - expected) < 2**15 - 1:
            yield struct.pack(">h", count - expected)
            expected = 2 * count - before
        else:
            yield struct.pack(">hhI", 2**15 - 1, *divmod(count, 2**32))
            expected = count
        before = count


def ms(totals, counted=None):
    """Agilent GC-MS scans, in each of which two masses share the total."""
    data = bytearray(b"\x012\0\0\x11GC / MS Data File".ljust(0x2F2, b"\0"))
    struct.pack_into(">H", data, 0x10A, 0x2F2 // 2 + 1)
    struct.pack_into("<H", data, 0x142, counted or len(totals))
    for index, total in enumerate(totals):
        pairs = (20 * 57, int(total) - 2, 20 * 191, 2)
        data += struct.pack(">HI6xH4x4H10x", 18, 500 * index, 2, *pairs)
    return bytes(data)


def labsolutions(*sections, sample="lot 7"):
    top = "[Header]\nApplication Name\tLabSolutions\n"
    peaks = "[Peak Table(Detector A)]\n# of Peaks\t2\nPeak#\tR.Time\tArea\n1\t0.1\t5\n2\t0.2\t6\n"
    return "\n".join([top, f"[Sample Information]\nSample Name\t{sample}\n", peaks, *sections])


def section(name, values=PEAK, unit="mV", multiplier=0.001, more=""):
    top = f"[{name}]\nInterval(msec)\t500\n# of Points\t{len(values)}\nIntensity Units\t{unit}\n"
    top += f"Intensity Multiplier\t{multiplier}\n{more}R.Time (min)\tIntensity\n"
    return top + table(np.round(np.arange(len(values)) / 120, 5), values)


def pda_3d():
    top = "[PDA 3D]\n# of Time Axis Points\t40\nR.Time (min)\n\t19987\t20112\t20237\n"
    return top + table(np.round(TIME_S / 60, 5), PEAK, 2 * PEAK, 3 * PEAK)


def arw(fields, body):
    rows = ("\t".join(f'"{cell}"' for cell in row) for row in (fields, fields.values()))
    return ("\n".join(rows) + "\n" + body).replace("\n", "\r")
