"""`trial init`, `log`, `demo` and `simulate`: starting a trial, and logging it."""

import contextlib
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.keys import on_interrupt, read_lines
from ..common.options import Json, option, quantity
from ..common.output import finish, progress_bar, user_errors
from .options import TrialFolder
from .summary import report

if TYPE_CHECKING:
    from ...acquisition.engine.status import Progress
    from ...acquisition.trial.logger import LoggedSession, TrialLogger

Seed = Annotated[int, typer.Option(min=0, help="Seeds the virtual ship's noise and ice pieces.")]


def init(
    folder: TrialFolder,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Fill it in for the virtual ship.")
    ] = False,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Start a trial."""
    with user_errors():
        from ...hardware_sims.examples.trial import create_practice_trial
        from ...records.trial.folder import Trial

        if simulated:
            create_practice_trial(folder, seed=seed)
        else:
            Trial.create(folder)
    advice = f'Log it with: icetank gui "{folder}", or icetank trial log "{folder}"'
    if not simulated:
        first = "First press Set up in the app, or fill in campaign.toml, rig.toml and trial.toml."
        advice = f"{first} {advice}"
    finish(as_json, {"trial": folder}, [], f"Started a trial in {folder}.", advice)


def log(
    folder: TrialFolder,
    seconds: Annotated[str | None, option('Stop after this long, such as "8 h".', "N")] = None,
    as_json: Json = False,
) -> None:
    """Log into DIR/log/ until q or Ctrl-C. Typed lines mark the tests and note the ice."""
    with user_errors():
        from ...acquisition.trial.logger import TrialLogger
        from ...records.trial.folder import Trial
        from .keys import HELP, TypedCommands, to_terminal

        duration = quantity(seconds, "s", "--seconds", positive=True)
        logger = TrialLogger(trial := Trial(folder))
        commands = TypedCommands(trial, logger, to_terminal)
        if sys.stdin and sys.stdin.isatty():
            to_terminal(HELP)
        for warning in trial.warnings:  # now, and not only after hours of logging
            to_terminal(f"Warning: {warning}")
        read_lines(commands.run)
        session = _log(logger, duration, announce=True)
        unsaved = commands.finish()
    kind = "simulated " if session.simulated else ""
    finish(
        as_json,
        {"files": session.files, "seconds": session.seconds, "ending": session.ending},
        [*session.warnings, *unsaved],
        f"Logged {session.seconds:.0f} s of {kind}data in {len(session.files)} file(s) in "
        f"{trial.log_folder} ({session.ending}).",
    )
    if session.ending == "failed":
        raise typer.Exit(1)


def _log(logger: "TrialLogger", seconds: float | None, *, announce: bool) -> "LoggedSession":
    from ...records.base.utc import clock_text

    previous: list[str] = []
    alarmed = False

    def show(progress: "Progress") -> None:
        nonlocal previous, alarmed
        status = logger.status()
        alarms = [*progress.alarms, *(status.alarms if status else ())]
        problems = [f"CHECK: {f}" for f in progress.checks if f.level != "ok"]
        current = [*problems, *(f"ALARM: {text}" for text in alarms)]
        messages = [text for text in current if text not in previous]
        if alarmed and not alarms:
            messages.append("The alarms are over.")
        if announce:
            for text in messages:
                print(text, file=sys.stderr)
        previous, alarmed = current, bool(alarms)
        if status:
            speed = status.navigation.get("speed")
            text = f"{clock_text(status.now.utc)} UTC" + (f", {speed:.1f} kn" if speed else "")
            update(progress.seconds, progress.duration, text)

    # A bar would draw over what the user is typing.
    typing = announce and sys.stdin and sys.stdin.isatty()
    shown = contextlib.nullcontext(lambda *_: None) if typing else progress_bar("Logging")
    with on_interrupt(logger.stop), shown as update:
        return logger.log(seconds, show)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("icetank-trial-demo"),
    seed: Seed = 1,
    rate: Annotated[str, option("Samples a second.", "HZ")] = "200",
    as_json: Json = False,
) -> None:
    """Log an hour on the virtual ship, fast, and write the report."""
    with user_errors():
        from ...acquisition.trial.logger import TrialLogger
        from ...hardware_sims.examples.trial import create_demo_trial
        from ...records.base.errors import IcetankError
        from ...records.trial.folder import Trial, is_trial

        hertz = quantity(rate, "Hz", "--rate", positive=True) or 0
        if not 100 <= hertz <= 10_000:
            raise IcetankError("--rate must lie between 100 and 10000 Hz.")
        if is_trial(folder) and (trial := Trial(folder)).log.files:
            if not trial.simulated:
                raise IcetankError(f"{folder} holds a real trial. Give the demo another folder.")
            print(f"Reporting on the log that is already in {folder}.", file=sys.stderr)
        else:
            trial = create_demo_trial(folder, seed=seed, rate=hertz)
            _log(TrialLogger(trial, real_time=False), None, announce=False)
    report(folder, as_json=as_json)


def simulate(
    folder: TrialFolder,
    seed: Seed = 1,
) -> None:
    """Feed the real NI and NMEA drivers from the virtual ship.

    DIR/rig.toml names simulated instruments until you press Ctrl-C.
    The ship's shaft does not stop for a calibration.
    """
    with user_errors():
        from ...hardware_sims.instruments.bench import borrowed_rig
        from ...hardware_sims.instruments.ship_bench import ShipBench
        from ...hardware_sims.ship.voyage import voyage
        from ...records.trial.folder import Trial

        campaign, stopped = Trial(folder).campaign, list[bool]()
        with (
            on_interrupt(lambda: stopped.append(True)),
            ShipBench(seed=seed, skip=voyage().under_way + 100) as bench,
            borrowed_rig(campaign, bench.rig()),
        ):
            print(f'Sailing. Now run: icetank trial log "{folder}"', file=sys.stderr, flush=True)
            while not stopped:
                time.sleep(0.05)
