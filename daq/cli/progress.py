"""How a batch is going: a bar on a terminal, and a line for each run in a log."""

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


class BatchProgress(Progress):
    """A `daq.jobs.study.job.Watcher` that writes to standard error."""

    def __init__(self) -> None:
        console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        super().__init__(*columns, console=console, transient=True, disable=not console.is_terminal)
        self._bar = self.add_task("Processing", total=None)
        self._runs = self._done = 0

    def begin(self, runs: int, kept: int) -> None:
        self._runs, self._done = runs, kept
        self.update(self._bar, total=runs, completed=kept)
        if kept:
            self.console.print(f"{kept} of {runs} runs are up to date")

    def ended(self, sample: str, error: str) -> None:
        self._done += 1
        self.advance(self._bar)
        if error or self.disable:
            outcome = f"failed: {error}" if error else "done"
            self.console.print(f"[{self._done}/{self._runs}] {sample}: {outcome}")

    def warn(self, text: str) -> None:
        self.console.print(f"gcvuv: warning: {text}")
