"""Exporting a file, or a campaign's results and runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.errors import IcetankError
from ...records.base.notices import Notice
from ...records.base.text import file_name_part
from ...records.dataset import Dataset
from ...records.export.tables import Table, between, tables_of
from ...records.export.writers import export_paths, write_tables
from ..core.attempt import attempt
from ..core.configuration import merged_warnings, stacked, title_of
from ..core.result_tables import unit_of
from .pipeline import Reduction
from .reduce_run import Point
from .structure_study import load_unit

_UNITS = {f.name: f.metadata["unit"] for f in fields(Point) if f.metadata} | {
    **dict.fromkeys(("ice", "water", "bollard_pull", "fitted"), "N"),
    **dict.fromkeys(("measured", "corrected", "faired", "corrected_resistance"), "N"),
    **dict.fromkeys(("corrected_power", "predicted_power"), "W"),
    **{"modulus": "Pa", "compressive_strength": "Pa", "density": "kg/m3"},
    "characteristic_length": "m",
}


@dataclass(frozen=True)
class Exported:
    files: list[Path] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class ResultTables:
    tables: list[Table]
    warnings: list[Notice]


@dataclass(frozen=True, eq=False)
class _ShipTables:
    frames: dict[str, pd.DataFrame]
    warnings: list[Notice]


def export_file(
    data: Dataset,
    target: Path,
    *,
    overwrite: bool,
    start: float | None = None,
    end: float | None = None,
) -> Exported:
    """Write the file's channels, or their samples with start <= time < end [s]."""
    done = Exported(warnings=list(data.warnings))
    if start is not None or end is not None:
        data = between(data, start or 0.0, np.inf if end is None else end, done.warnings)
    tables = tables_of(data, done.warnings)
    _require_free(export_paths(target, tables), [data.path], overwrite)
    done.files.extend(write_tables(target, tables))
    return done


def export_campaign(
    reduction: Reduction,
    target: Path,
    *,
    runs: bool,
    overwrite: bool,
    progress: Callable[[int, int], None] | None = None,
) -> Exported:
    """The results go to `target`; with `runs`, each run's samples go to a folder beside it."""
    campaign, results = reduction.campaign, result_tables(reduction)
    done = Exported(warnings=[*reduction.warnings, *results.warnings])
    tables, folder = results.tables, target.with_name(f"{target.stem}-runs")
    inputs = [*(s.path for s in campaign.runs), *(campaign.folder / n for n in reduction.inputs)]
    _require_free(export_paths(target, tables) + ([folder] if runs else []), inputs, overwrite)
    done.files.extend(write_tables(target, tables))
    stems: set[str] = set()
    for number, source in enumerate(campaign.runs if runs else (), 1):
        stem = file_name_part(source.name) or "run"
        stems.add(stem := f"{stem}_{number}" if stem in stems else stem)
        try:
            samples = tables_of(source.read(reduction.columns), done.warnings)
            _require_free(export_paths(folder / f"{stem}{target.suffix}", samples), inputs, True)
            done.files.extend(write_tables(folder / f"{stem}{target.suffix}", samples))
        except IcetankError as error:
            done.warnings.append(Notice("not-exported", f"{source.name} is not exported. {error}"))
        if progress:
            progress(number, len(campaign.runs))
    return done


def _require_free(paths: Sequence[Path], inputs: Sequence[Path], overwrite: bool) -> None:
    """Refuse to write over an input, or over any other file unless `overwrite` is set."""
    for path in filter(Path.exists, paths):
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise IcetankError(f"{path}: the export is made from this file. Choose another name.")
        if not overwrite:
            raise IcetankError(f"{path} already exists. Choose another name, or use --overwrite.")


def result_unit(name: str) -> str | None:
    return _UNITS.get(name.removesuffix("_u95")) or unit_of(name)


def table_notes(reduction: Reduction) -> list[str]:
    """The notes that are written above each table. They mark simulated data."""
    return ["SIMULATED"] if reduction.simulated else []


def result_tables(reduction: Reduction) -> ResultTables:
    """Every table that the campaign has the tests for, in SI."""
    study = reduction.study
    frames = {"points": reduction.towed.drop(columns=["label", "labelled"], errors="ignore")}
    frames["steps"] = reduction.steps
    frames["ice"] = pd.DataFrame(
        {"sheet": sheet.name}
        | {
            key: number
            for name, measured in sheet.properties.items()
            for key, number in ((name, measured.value), (f"{name}_u95", measured.u95))
        }
        for sheet in study.sheets
    )
    tested = reduction.configurations
    ships = {c: _ship_tables(reduction.for_configuration(c)) for c in tested}
    frames |= stacked({c: ship.frames for c, ship in ships.items()})
    warnings = merged_warnings({title_of(c, tested): ship.warnings for c, ship in ships.items()})
    notes = table_notes(reduction)
    tables = [
        Table.of_frame(n, frame, result_unit, notes) for n, frame in frames.items() if len(frame)
    ]
    loads = reduction.structures.tables.items()
    tables = [*(Table.of_frame(n, frame, load_unit, notes) for n, frame in loads), *tables]
    if not tables:
        raise IcetankError(f"{reduction.campaign.folder}: there are no results to export yet.")
    return ResultTables(tables, warnings)


def _ship_tables(reduction: Reduction) -> _ShipTables:
    """The tables of the ship's resistance and power, for one direction and variant."""
    study, frames, warnings = reduction.study, {}, []
    if not isinstance(ship := attempt(lambda: study.ship(warnings)), IcetankError):
        tested = ship.tested
        if fit := ship.fit:
            frames["fit"] = pd.DataFrame(
                {"form": fit.form, "coefficient": name, "value": value, "u95": fit.u95[name]}
                for name, value in fit.coefficients.items()
            )
        speeds, thicknesses = (
            np.unique(np.linspace(tested[n].min(), tested[n].max(), 5))
            for n in ("speed", "thickness")
        )
        grid = ship.at(speed=speeds, thickness=thicknesses[:, None])
        kept = ["speed", "thickness", "flexural_strength", "resistance", "u95", "ice", "water"]
        frames["ship_resistance"] = grid.filter(kept).rename(columns={"u95": "resistance_u95"})
        if thickness := study.settings.target.thickness:
            frames["corrected_points"] = ship.corrected(thickness)
        frames["assumptions"] = pd.DataFrame(map(vars, ship.assumptions))
    elif "level" in set(study.points["condition"]):
        warnings.append(Notice("not-exported", f"The ship's resistance is not exported. {ship}"))
    performance = attempt(lambda: reduction.performance)
    if not isinstance(performance, IcetankError):
        frames |= {"ship_power": performance.against_speed, "h_v": performance.curves}
        frames["corrected_power"] = performance.self_propulsion
        warnings += performance.warnings
    elif reduction.propulsion.tried:
        warnings.append(Notice("not-exported", f"The ship's power is not exported. {performance}"))
    return _ShipTables(frames, warnings)
