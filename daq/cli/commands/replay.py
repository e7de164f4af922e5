"""`gcvuv replay` and `gcvuv validate`."""

import math
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.connection_flags import ListenFlag
from daq.cli.file_flags import positive, warn
from daq.runtime.errors import UserError

app = typer.Typer()


@app.command()
def replay(
    run: Annotated[Path, typer.Argument(help="A recorded run.")],
    verify: Annotated[
        bool, typer.Option("--verify", help="Compare with the results stored in it.")
    ] = False,
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The MQTT broker: mqtt://HOST:PORT, or mqtts:// for TLS."),
    ] = None,
    listen: ListenFlag = None,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            callback=positive,
            help="How many times faster than real time. Default: 1, or top speed with --verify.",
        ),
    ] = None,
) -> None:
    """Play a recorded run as if it were live."""
    from daq.analysis.replay import Replay
    from daq.jobs.replay import replay_to_broker
    from daq.jobs.validation import judge
    from daq.mqtt.connection import run_loop
    from daq.mqtt.hub import Hub
    from daq.settings.broker import BrokerSettings
    from daq.storage.run.header import SOFTWARE_VERSION
    from daq.storage.run.reader import RecordedRun
    from daq.storage.run.stored_results import Tolerance

    with RecordedRun(run) as recorded:
        if verify and not (broker or listen):
            result = Replay(recorded, Hub(), speed).play()
        else:
            settings = BrokerSettings().overridden(broker, listen)
            typer.echo(f"Playing to gcvuv/{recorded.header.instrument}/ on {settings.address}")
            result = run_loop(
                replay_to_broker(recorded, settings, speed or (None if verify else 1))
            )
        if result is None:
            raise UserError(f"{run}: the replay was cancelled")
        if not verify:
            warn(recorded.damage)
            return
        verdict = judge(recorded, result, Tolerance())
    failures = verdict.failures
    for failure in failures[1:]:
        typer.echo(failure)
    if failures:
        more = f" ({len(failures) - 1} more on standard output)" if failures[1:] else ""
        if verdict.differences and verdict.analysed_by != SOFTWARE_VERSION:
            more += (
                f"; the stored results are of release {verdict.analysed_by} and this is "
                f"{SOFTWARE_VERSION}, so compare them with gcvuv validate --tolerance"
            )
        raise UserError(f"verification failed: {failures[0]}{more}")
    typer.echo(f"{run}: verified. All {len(result.peaks)} peaks are identical to those stored.")


@app.command()
def validate(
    folder: Annotated[
        Path, typer.Argument(help="A folder of recorded runs; subfolders are searched too.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The report, as text.")] = None,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="N%|FIGURE=N",
            help="The difference to accept: 0.5% in every value, or lri=1 in one. May be repeated.",
        ),
    ] = None,
) -> None:
    """Replay recorded runs with this release, compare with their results, and write a report."""
    from dataclasses import fields

    from daq.formats.atomic import replacing
    from daq.jobs import validation
    from daq.storage.run.stored_results import Tolerance
    from processing.peak import Peak
    from processing.results import ClassTotal, SignalBalance

    figures = {each.name for each in (*fields(Peak), *fields(ClassTotal), *fields(SignalBalance))}
    allowed = dict(_allowance(text, figures) for text in tolerance or ())
    limits = Tolerance(allowed.pop("%", 0.0), allowed)
    paths = validation.run_files(folder)
    out = out or Path(f"validation-{datetime.now():%Y%m%d-%H%M%S}.txt")
    if out.suffix.lower() == ".h5":
        raise UserError(f"{out}: the report is text, and must not overwrite a run")
    verdicts = []
    with replacing(out) as scratch:
        scratch.touch()
        for path in paths:
            verdicts.append(validation.validate(path, limits))
            typer.echo(f"{'FAIL' if verdicts[-1].failures else 'PASS'}  {path}")
        scratch.write_text(validation.report(verdicts, limits), "utf-8", "backslashreplace")
    if failed := sum(bool(verdict.failures) for verdict in verdicts):
        raise UserError(f"{failed} of {len(verdicts)} runs failed validation; see {out}")
    typer.echo(f"Every run passed: {out}")


def _allowance(text: str, figures: set[str]) -> tuple[str, float]:
    key, _, number = ("%=" + text[:-1] if text.endswith("%") else text).partition("=")
    try:
        value = float(number.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf or key not in {"%", *figures}:
        raise typer.BadParameter(
            f"{text!r} is neither a percentage such as 0.5% nor a column and its tolerance, "
            "such as t1_s=0.1",
            param_hint="--tolerance",
        )
    return key, value
