"""`calibrate`: from known loads to a sensor's calibration."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..common.file_options import FileReader
from ..common.options import Json, quantity
from ..common.output import finish, print_table, user_errors

if TYPE_CHECKING:
    from ...analysis.calibration.fit import CalibrationFit
    from ...records.base.notices import Notice
    from ...records.dataset import Dataset, Floats


def calibrate(
    tables: Annotated[
        list[Path], typer.Argument(metavar="TABLE...", help="Loads in the order they were applied.")
    ],
    signal: Annotated[
        list[str], typer.Option(metavar="COL[:UNIT]", help="The sensor's output. See --load.")
    ],
    load: Annotated[
        list[str],
        typer.Option(
            metavar="COL[:UNIT]",
            help="The known load. Repeat both for each component to get a cross-talk matrix.",
        ),
    ],
    save: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the calibration for --sensor in this campaign."),
    ] = None,
    sensor: Annotated[str | None, typer.Option(metavar="SERIAL")] = None,
    capacity: Annotated[
        str | None, typer.Option(metavar="LOAD", help="The sensor's capacity.")
    ] = None,
    date: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="[default: today]"),
    ] = None,
    valid_days: Annotated[
        int, typer.Option(min=1, max=36500, help="Days until the calibration expires.")
    ] = 365,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="With --save, show the change, and save nothing."),
    ] = False,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Fit load against signal, in the table's own units.

    A calibration whose signal does not follow the load is refused.
    """
    with user_errors():
        from ...analysis.calibration.fit import fit_calibration
        from ...analysis.calibration.history import new_calibration
        from ...records.base.errors import IcetankError

        if len(signal) != len(load):
            raise IcetankError("Give one --load for each --signal.")
        if (save is None) != (sensor is None) or (save and len(load) > 1):
            raise IcetankError("--save and --sensor go together, and take one --signal.")
        read = _read(tables, [*signal, *load], reader)
        parts, units, warnings = read.parts, read.units, read.warnings
        if len(load) > 1:
            return _crosstalk(parts, signal, warnings, as_json)
        fit = fit_calibration([(part[0], part[1]) for part in parts], place=read.place)
        fit.require_sound()
        new, saved = None, None
        if save and sensor:
            from ...records.campaign.folder import Campaign

            if not all(units):
                raise IcetankError(
                    "--save needs both units. Write --signal COL:V/V and --load COL:N."
                )
            new = new_calibration(
                fit,
                Campaign(save, reader.options),
                sensor,
                signal_unit=units[0],
                unit=units[1],
                capacity=quantity(capacity, units[1], "--capacity", positive=True),
                day=date and date.date(),
                valid_days=valid_days,
                note=f"From {', '.join(table.name for table in tables)}",
            )
            if not dry_run:
                new.save()
                saved = new.path
    result = {k: v for k, v in vars(fit).items() if k not in ("warnings", "fault", "outlier")}
    result |= {"signal_unit": units[0], "unit": units[1], "saved": saved, "change": None}
    result["points"] = fit.points.to_dict("records")
    lines = []
    if new and new.change:
        result["change"] = vars(new.change) | {"date": new.change.date.isoformat()}
        lines.append(str(new.change))
    if new:
        lines.append(f"Saved in {saved}" if saved else "Nothing was saved.")
    if not as_json:
        _print(fit, *units)
    finish(as_json, result, [*warnings, *fit.warnings, *(new.doubts if new else ())], *lines)


@dataclass(frozen=True)
class _Tables:
    """`parts` has an array for each table, with a row for each signal and each load."""

    parts: list["Floats"]
    units: list[str]
    warnings: list["Notice"]
    tables: list["Dataset"]

    def place(self, index: int) -> str:
        """The file and the line of a point."""
        for table, part in zip(self.tables, self.parts, strict=True):
            if index < part.shape[1]:
                return f"{table.path.name}, {table.place(index)}"
            index -= part.shape[1]
        raise IndexError(index)


def _read(tables: list[Path], sources: list[str], reader: FileReader) -> _Tables:
    """Read the columns `sources` of each table, and convert them to the first table's units."""
    import numpy as np

    from ...records.base.column_spec import Column
    from ...records.base.errors import IcetankError
    from ...records.reading.columns import apply_columns

    parts, units, warnings, read = [], [], [], []
    for path in tables:
        read.append(table := reader.read(path))
        warnings += table.warnings
        rows = []
        for number, source in enumerate(sources):
            name = "--signal" if 2 * number < len(sources) else "--load"
            channel = table.find(source) or apply_columns(table, [Column(name, source)]).channel(
                name
            )
            if channel.problem:
                raise IcetankError(channel.problem)
            if len(units) == number:
                units.append(channel.unit)
            same = channel.unit == units[number]
            rows.append(channel.values * (1 if same else table.unit_factor(channel, units[number])))
            if not len(rows[-1]) or len(rows[-1]) != len(rows[0]):
                raise IcetankError(f'{path}: "{source}" needs a value for every load.')
            if (empty := np.flatnonzero(np.isnan(rows[-1]))).size:
                place = f"line {table.lines[empty[0]]}" if table.lines else f"row {empty[0] + 1}"
                raise IcetankError(
                    f'{path}, {place}: "{source}" is empty. Fill it in, or delete the row.'
                )
        parts.append(np.array(rows))
    return _Tables(parts, units, warnings, read)


def _print(fit: "CalibrationFit", signal_unit: str, unit: str) -> None:
    from ...reports.common.numbers import fixed, significant, with_interval

    def header(name: str, unit: str) -> str:
        return f"{name} [{unit}]" if unit else name

    print_table(
        [
            "table",
            "direction",
            header("signal", signal_unit),
            header("load", unit),
            "residual",
            "% span",
        ],
        (
            [
                str(p["table"]),
                p["direction"],
                significant(p["signal"], 6),
                significant(p["load"], 6),
                significant(p["residual"], 3),
                fixed(100 * p["residual"] / fit.span, 3),
            ]
            for p in fit.points.to_dict("records")
        ),
        left=(1,),
    )
    per = f"{unit} per {signal_unit}" if unit and signal_unit else ""
    print(f"\nslope          {fit.slope:.9g} ± {significant(fit.slope_u95, 2)} {per}")
    print(f"intercept      {with_interval(fit.intercept, fit.intercept_u95)} {unit}")
    print(f"one reading    ± {significant(fit.u95, 2)} {unit}".rstrip() + " (95 %)")
    print(f"non-linearity  {fixed(100 * fit.nonlinearity, 3)} % of span")
    print(f"hysteresis     {fixed(100 * fit.hysteresis, 3)} % of span")


def _crosstalk(
    parts: list["Floats"], signals: list[str], warnings: list["Notice"], as_json: bool
) -> None:
    import json

    import numpy as np

    from ...analysis.calibration.crosstalk import fit_crosstalk

    columns = np.concatenate(parts, axis=1)
    fit = fit_crosstalk(columns[: len(signals)].T, columns[len(signals) :].T)
    finish(
        as_json,
        {key: value.tolist() for key, value in vars(fit).items()},
        warnings,
        "# For rig.toml, if the signals are these channels' values. Standard errors of the loads: "
        + ", ".join(f"{error:.3g}" for error in fit.standard_errors),
        "[[crosstalk]]",
        f"channels = {json.dumps(signals)}",
        "matrix = [",
        *(f"    [{', '.join(f'{weight:.7g}' for weight in row)}]," for row in fit.matrix),
        "]",
    )
