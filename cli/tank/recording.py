"""`init`, `check`, `record` and `demo`: starting a campaign and recording its runs."""

import math
import sys
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.file_options import FileReader
from ..common.keys import listen, on_interrupt
from ..common.options import Folder, Json, quantity
from ..common.output import finish, print_table, progress_bar, user_errors
from .reduce_report import report

if TYPE_CHECKING:
    from ...acquisition import Recorder
    from ...acquisition.engine.status import Progress, RecordedRun

Seed = Annotated[int, typer.Option(min=0, help="Random seed of the virtual tank's ice and noise.")]
Propellers = Annotated[
    int,
    typer.Option(
        min=0, max=3, help="Propellers on the virtual model; 0 for resistance tests only."
    ),
]
Ducted = Annotated[
    bool, typer.Option("--ducted/--open", help="The type of the virtual propellers.")
]
Law = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="The virtual tank's resistance law: alpha-beta, lindqvist, spencer-jones or "
        "lewis-edwards.",
    ),
]
SheetError = Annotated[
    float,
    typer.Option(
        metavar="SHARE", help="Scatter between virtual sheets that ice measurements do not show."
    ),
]
Structures = Annotated[
    bool, typer.Option("--structures", help="Test piles and cones, instead of a ship.")
]


def init(
    folder: Folder,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Fill it in for the virtual tank, ready to record.")
    ] = False,
    structures: Structures = False,
    seed: Seed = 1,
    propellers: Propellers = 2,
    ducted: Ducted = True,
    law: Law = "alpha-beta",
    sheet_error: SheetError = 0.08,
    as_json: Json = False,
) -> None:
    """Start a campaign."""
    with user_errors():
        if simulated:
            from ...hardware_sims.examples.resistance import create_simulated_campaign
            from ...hardware_sims.examples.structures import create_structure_campaign

            if structures:
                create_structure_campaign(folder, seed=seed)
            else:
                create_simulated_campaign(
                    folder,
                    seed=seed,
                    propellers=propellers,
                    ducted=ducted,
                    law=law,
                    sheet_error=sheet_error,
                )
            advice = f'Record its first test with: icetank record "{folder}"'
        else:
            from ...records.campaign.folder import Campaign

            Campaign.create(folder, structures=structures)
            advice = "Fill in campaign.toml. To record, fill in rig.toml and plan.csv too."
    finish(as_json, {"campaign": folder}, [], f"Started a campaign in {folder}.", advice)


def check(folder: Folder, as_json: Json = False) -> None:
    """Check the devices, channels, calibrations and disk, with the carriage at rest."""
    with user_errors():
        from ...acquisition.engine.checks import check_warnings
        from ...acquisition.recorder import Recorder
        from ...records.campaign.folder import Campaign

        findings = Recorder(campaign := Campaign(folder)).check()
    problems = check_warnings(findings)
    answering = [f for f in findings if f.subject.startswith("device ") and f.level != "fault"]
    advice = " You can still record." if answering else ""
    if not as_json:
        print_table(["", "what", "result"], map(astuple, findings), left=(0, 1, 2))
    finish(
        as_json,
        {"ok": not problems, "checks": [asdict(finding) for finding in findings]},
        [*campaign.warnings, *(problems if as_json else [])],
        f"\n{len(problems)} problem(s).{advice}" if problems else "\nThe check passed.",
    )


def record(
    folder: Folder,
    seconds: Annotated[
        str | None, typer.Option(metavar="N", help="Stop this long after the start.")
    ] = None,
    test: Annotated[
        str | None, typer.Option(metavar="NAME", help="The planned test. [default: the next one]")
    ] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="Stored with the run.")] = "",
    position: Annotated[
        str | None, typer.Option(metavar="M", help="The bow's position along the tank.")
    ] = None,
    start_when: Annotated[
        str | None,
        typer.Option(metavar="CONDITION", help='Arm, and start on "speed > 0.05 m/s" or "manual".'),
    ] = None,
    stop_when: Annotated[
        str | None,
        typer.Option(metavar="CONDITION", help='Stop on a condition such as "speed < 0.01 m/s".'),
    ] = None,
    pre_trigger: Annotated[
        str | None, typer.Option(metavar="S", help="Seconds to keep from before the start.")
    ] = None,
    post_trigger: Annotated[
        str | None, typer.Option(metavar="S", help="How long the stop condition must hold.")
    ] = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Run the virtual tank faster than real time.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Check, zero and record one run into DIR/runs/. Ctrl-C aborts it and keeps the data."""
    with user_errors():
        from ...acquisition.recorder import Recorder
        from ...records.campaign.folder import Campaign

        recorder = Recorder(
            Campaign(folder),
            test=test,
            note=note,
            position=quantity(position, "m", "--position"),
            start_when=start_when,
            stop_when=stop_when,
            pre_trigger=quantity(pre_trigger, "s", "--pre-trigger"),
            post_trigger=quantity(post_trigger, "s", "--post-trigger"),
            real_time=not fast,
        )
        duration = quantity(seconds, "s", "--seconds", positive=True)
        listen(recorder)
        run = _record(recorder, duration, announce=not fast)
    result = {key: value for key, value in asdict(run).items() if key not in ("path", "warnings")}
    kind = "simulated " if run.simulated else ""
    finish(
        as_json,
        {"run": run.path} | result,
        run.warnings,
        f"Recorded {run.seconds:.1f} s of {kind}data in {run.path} ({run.ending}).",
    )
    if run.ending == "failed":
        raise typer.Exit(1)


def _record(recorder: "Recorder", seconds: float | None, *, announce: bool) -> "RecordedRun":
    title = f"Test {recorder.test.name}" if recorder.test else "Unplanned run"
    before: list[Progress] = []
    with on_interrupt(lambda: recorder.stop(abort=True)), progress_bar(title) as update:

        def show(now: "Progress") -> None:
            if announce:
                _announce(before.pop() if before else None, now)
                before.append(now)
            shown = list(now.readings.items())[:2]
            text = ", ".join(
                f"{name} no data" if math.isnan(value) else f"{name} {value:#.4g} {unit}"
                for name, (value, unit) in shown
            )
            text = {"zeroing": "zeroing", "armed": f"armed, {text}"}.get(now.phase, text)
            alarm = "ALARM " if now.alarms else ""
            update(now.seconds, now.duration, f"{alarm}{now.seconds:.1f} s, {text}")

        return recorder.record(seconds, show)


def _announce(before: "Progress | None", now: "Progress") -> None:
    """Print what has changed since `before`, so that it stays on the screen."""
    lines = []
    if before is None:
        lines.append("Zeroing and checking: keep the carriage still.")
    if now.checks and not (before and before.checks):
        problems = [f"CHECK {f.level}: {f}" for f in now.checks if f.level != "ok"]
        verdict = f"The check found {len(problems)} problem(s)" if problems else "The check passed"
        advice = "the carriage may move"
        if now.dead_channels:
            advice = f"there are no data from {', '.join(sorted(now.dead_channels))}"
        lines += [*problems, f"{verdict}. Now {now.phase}; {advice}."]
    elif before and (before.phase, now.phase) == ("armed", "recording"):
        lines.append("Started.")
    bell = "\a" if sys.stderr.isatty() else ""
    lines += [
        f"{bell}ALARM: {text}" for text in now.alarms if not before or text not in before.alarms
    ]
    if before and before.alarms and not now.alarms:
        lines.append("The alarms are over.")
    if before and now.marks != before.marks:
        lines.append(f"Mark {len(now.marks)} at {now.seconds:.1f} s.")
    for line in lines:
        print(line, file=sys.stderr)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("icetank-demo"),
    structures: Structures = False,
    seed: Seed = 1,
    propellers: Propellers = 2,
    ducted: Ducted = True,
    law: Law = "alpha-beta",
    sheet_error: SheetError = 0.08,
    rate: Annotated[str, typer.Option(metavar="HZ", help="The sample rate.")] = "200",
    as_json: Json = False,
) -> None:
    """Record a campaign in the virtual tank and write its report."""
    with user_errors():
        from ...acquisition.recorder import Recorder
        from ...hardware_sims.examples.resistance import create_simulated_campaign
        from ...hardware_sims.examples.structures import create_structure_campaign, label_modes
        from ...records.base.errors import IcetankError
        from ...records.campaign.folder import Campaign

        hertz = quantity(rate, "Hz", "--rate", positive=True)
        if (folder / "campaign.toml").exists():
            campaign = Campaign(folder)
            if {device.driver for device in campaign.rig.device} != {"virtual-tank"}:
                raise IcetankError(f"{folder} holds a real campaign. Give the demo another folder.")
            print(f"Continuing the campaign in {folder}, with its own settings.", file=sys.stderr)
        elif structures:
            campaign = create_structure_campaign(folder, seed=seed, rate=hertz or 0)
        else:
            campaign = create_simulated_campaign(
                folder,
                seed=seed,
                rate=hertz or 0,
                propellers=propellers,
                ducted=ducted,
                law=law,
                sheet_error=sheet_error,
            )
        for test in campaign.pending_tests():
            run = _record(Recorder(campaign, test=test.name, real_time=False), None, announce=False)
            print(f"Recorded {run.path.name}: {run.seconds:.0f} s, {run.ending}", file=sys.stderr)
            if run.ending != "complete":
                finish(as_json, {"run": run.path}, run.warnings, "Run the demo again to continue.")
                raise typer.Exit(1)
        if campaign.settings.structure:
            label_modes(folder)
    report(folder, as_json=as_json, reader=FileReader.plain())
