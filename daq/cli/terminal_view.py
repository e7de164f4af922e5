"""A run as it goes, in the terminal."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from daq.views.wording import FLAGS

Body = Mapping[str, Any]
_NUMBERS = {
    "t2_s": ("t2 (s)", ".2f"),
    "lri": ("LRI", ".0f"),
    "peg2i": ("PEG-²I", ".1f"),
    "amount_ng": ("ng", ".3g"),
    "match": ("match", ".3f"),
}
_LINES_BESIDE_PEAKS = 8
_FILE_WIDTH = 160
_LEGEND = {
    "provisional": f"* provisional: {FLAGS['provisional']}",
    "may-hide-isomer": f"may-hide-isomer: {FLAGS['may-hide-isomer']}",
}


def plain(value: object) -> str:
    """Text from a message, without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() else " " for char in str(value))


def describe_status(status: Body) -> str:
    line = f"{status.get('instrument', 'The instrument')} is {status.get('state')}"
    if status.get("method"):
        line += f": method {status['method']}"
        line += f", sample {status['sample']}" if status.get("sample") else ""
        line += f", started by {status['operator']}" if status.get("operator") else ""
    return plain(line + (f": {status['error']}" if status.get("error") else ""))


def describe_telemetry(telemetry: Body) -> str:
    temperatures = telemetry.get("temperatures_c") or {}
    parts = [
        f"{zone.replace('_', ' ')} {'?' if value_c is None else f'{value_c:.1f}'} °C"
        for zone, value_c in temperatures.items()
    ]
    if (detector_c := telemetry.get("detector_c")) is not None:
        parts.append(f"waiting for the detector to cool, now at {detector_c:.1f} °C")
    if telemetry.get("run"):
        parts.insert(0, f"{telemetry['run_time_s']:.0f} s")
        parts += [f"lamp {telemetry['lamp_pct']:.0f} %", f"lag {telemetry['lag_s']:.0f} s"]
        parts.append(f"{telemetry['missing_spectra']} spectra missing")
    return plain(", ".join(parts))


def describe_alarm(alarm: Body) -> str:
    return plain(f"ALARM: {alarm.get('message')} {alarm.get('action')}")


def _name(peak: Body, otherwise: str) -> str:
    """Every peak of a run that is going is provisional, so a star says that instead of the flag."""
    star = "*" if "provisional" in peak["flags"].split() else ""
    return plain(peak["name"] + star) if peak["name"] else otherwise


def _flags(peak: Body) -> str:
    flags = [flag for flag in peak["flags"].split() if flag != "provisional"]
    hidden = [name for name in peak.get("candidates", "").split("; ") if name != peak["name"]]
    if "may-hide-isomer" in flags and any(hidden):
        flags[flags.index("may-hide-isomer")] += f" ({' or '.join(hidden)})"
    return plain(" ".join(flags))


class TerminalView:
    """Give it every message with `hear`."""

    def __init__(self, *, in_minutes: bool) -> None:
        self._in_minutes = in_minutes
        self.peaks: dict[int, Body] = {}
        self.run: Body = {}
        self._star_explained = False
        self._status: Body = {}
        self._telemetry: Body = {}
        self._alarms: deque[str] = deque(maxlen=2)

    def hear(self, topic: str, body: Body) -> str | None:
        """Gives a line if the message is news to someone who cannot see the table."""
        if topic in ("run", "peak", "peak-table") and body.get("run") != self.run.get("run"):
            self.peaks, self.run = {}, {"run": body.get("run")}
        if topic == "status" and body != self._status:
            self._status = body
            return describe_status(body)
        if topic == "telemetry":
            self._telemetry = body
        elif topic == "alarm":
            self._alarms.append(describe_alarm(body))
            return self._alarms[-1]
        elif topic == "run":
            self.run = body
        elif topic == "peak":
            return self._hear_peak(body)
        elif topic == "peak-table":
            return self._hear_table(body)
        return None

    def _hear_table(self, table: Body) -> str | None:
        """Take what was missed. A row has fewer fields than a `peak`, but all that are shown."""
        rows = [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]
        self.peaks = {row["id"]: self.peaks[row["id"]] for row in rows if row["id"] in self.peaks}
        lines = [self._hear_peak(row) for row in sorted(rows, key=lambda row: row["t1_s"])]
        return "\n".join(filter(None, lines)) or None

    def _hear_peak(self, peak: Body) -> str | None:
        before = self.peaks.pop(peak["id"], None)
        if peak.get("withdrawn") or "background" in peak["flags"].split():
            return None
        self.peaks[peak["id"]] = peak
        if before and before["name"] == peak["name"]:
            return None
        line = f"{peak['t1_s']:8.1f} s  {_name(peak, '(unnamed)')}"
        if peak["name"] and "provisional" in peak["flags"].split() and not self._star_explained:
            self._star_explained = True
            return f"{_LEGEND['provisional']}\n{line}"
        return line

    def legend(self) -> list[Text]:
        used = {flag for peak in self.peaks.values() for flag in peak["flags"].split()}
        return [Text(line) for flag, line in _LEGEND.items() if flag in used]

    def table(self, last: int | None = None) -> Table:
        table = Table(box=None, pad_edge=False)
        table.add_column("name", overflow="fold")
        t1_heading = "t1 (min)" if self._in_minutes else "t1 (s)"
        for heading in (t1_heading, *(heading for heading, _ in _NUMBERS.values())):
            table.add_column(heading, justify="right", no_wrap=True)
        table.add_column("flags", overflow="fold")
        peaks = sorted(self.peaks.values(), key=lambda peak: peak["t1_s"])
        for peak in peaks[-last:] if last else peaks:
            numbers = [
                "" if peak.get(key) is None else format(peak[key], form)
                for key, (_, form) in _NUMBERS.items()
            ]
            t1 = f"{peak['t1_s'] / 60:.2f}" if self._in_minutes else f"{peak['t1_s']:.1f}"
            table.add_row(Text(_name(peak, "-")), t1, *numbers, Text(_flags(peak)))
        return table

    def view(self, height: int) -> Group:
        legend = self.legend()  # each entry may take two lines
        return Group(
            Text(f"{describe_status(self._status)}; {len(self.peaks)} peaks", style="bold"),
            Text(describe_telemetry(self._telemetry)),
            *(Text(alarm, style="bold red") for alarm in self._alarms),
            self.table(last=max(height - _LINES_BESIDE_PEAKS - 2 * len(legend), 3)),
            *legend,
        )


@contextmanager
def showing() -> Iterator[Callable[[str, Body], None]]:
    """Gives a function to call with each message: a live table on a terminal, else lines."""
    console = Console(highlight=False)
    view = TerminalView(in_minutes=console.is_terminal)  # a script may be reading the seconds
    if not console.is_terminal:
        console.width = _FILE_WIDTH
    live = Live(console=console, transient=True, auto_refresh=False)
    reported = set()

    def show(topic: str, body: Body) -> None:
        line = view.hear(topic, body)
        if line and (topic == "alarm" or not console.is_terminal):
            console.print(Text(line), soft_wrap=True)
        if topic == "run" and "outcome" in body and body["run"] not in reported:
            reported.add(body["run"])
            if view.peaks:
                console.print(Group(view.table(), *view.legend()))
            places = (f"\n  {key}: {plain(body[key])}" for key in ("file", "results") if body[key])
            heading = plain(f"Run {body['run']}: {body['outcome']}")
            console.print(Text(heading + "".join(places)), soft_wrap=True)
        if console.is_terminal and not body.get("final"):
            live.update(view.view(console.height), refresh=True)

    with live:
        yield show
