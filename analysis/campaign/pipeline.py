"""A whole campaign, from its runs to its table of points."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ...records.base.column_spec import parse_column
from ...records.base.errors import IcetankError, suggest
from ...records.base.notices import Notice, placed, reworded
from ...records.base.text import file_name_part
from ...records.campaign.folder import Campaign, RunSource
from ...records.campaign.report_folder import replacing_outputs
from ...records.reading.reader import read_file
from ...records.schema.kinds import STRUCTURE, TANK_KINDS, kind_named, kinds_where
from ...records.tabular.delimited import write_table
from ..core.attempt import attempt
from ..core.configuration import Configuration, chosen, configurations_in
from ..core.points_table import complete, of_condition, read_points
from ..core.result_tables import save_results
from ..core.water import with_one_water
from ..ice.datasheet import data_sheet
from ..ice.reading_checks import stored_reading_warnings
from ..ice.strength import sheet_strength
from ..propulsion.performance import PerformanceSummary
from ..propulsion.study import PropulsionStudy, with_towed
from ..propulsion.table import read_steps, with_towed_steps
from ..propulsion.under_power import with_propelled
from ..resistance.study import ResistanceStudy
from .batch import reduce_runs
from .outliers import find_outliers, outlier_warnings
from .provenance import check_runs, input_digests, superseded_calibrations, superseded_formulas
from .reduce_run import Point, ReducedRun
from .samples import run_samples
from .structure_study import StructureStudy

_POINT_TABLES = ("points.csv", "steps.csv", "loads.csv", "peaks.csv")


@dataclass(frozen=True, eq=False)
class Reduction:
    """`points` has one row per towed window and `steps` one per window with propellers, in SI.

    `failures` has the error of each run that could not be reduced. `inputs` has the digests of the
    other input files.
    """

    campaign: Campaign
    points: pd.DataFrame
    runs: list[ReducedRun]
    failures: dict[str, str]
    warnings: list[Notice]
    steps: pd.DataFrame = field(default_factory=pd.DataFrame)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    columns: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    _chosen: Configuration | None = None

    @cached_property
    def configurations(self) -> list[Configuration]:
        """Each `direction` and `variant` that was tested. The first is the main one."""
        tables = (self.towed, self._propelled[1])
        return configurations_in(
            t.loc[t["used"].astype(bool)] if "used" in t else t for t in tables
        )

    @property
    def configuration(self) -> Configuration:
        """The configuration that `study`, `propulsion` and `performance` are for."""
        return self._chosen or self.configurations[0]

    def select(self, *, direction: str | None = None, variant: str | None = None) -> "Reduction":
        """The same reduction, with `study` and `propulsion` for this direction and variant."""
        return self.for_configuration(chosen(self.configurations, direction, variant)[0])

    def for_configuration(self, wanted: Configuration) -> "Reduction":
        """Like `select`, but the configuration need not have been tested in ice yet."""
        return self if wanted == self.configuration else replace(self, _chosen=wanted)

    @property
    def file_suffix(self) -> str:
        """The suffix for the file names of this configuration. It is empty for the main one."""
        place = self.configurations.index(self.configuration)
        names = [file_name_part(c.name.replace(", ", "-")) for c in self.configurations]
        if not place:
            return ""
        return f"-{names[place]}" if names.count(names[place]) == 1 else f"-{place + 1}"

    @cached_property
    def towed(self) -> pd.DataFrame:
        """The resistance points of every configuration, from the runs or the tables."""
        others = [run.source.name for run in self.runs if not run.kind.measures_resistance]
        from_runs: pd.DataFrame = self.points.loc[~self.points["run"].isin(others)]
        points = self.tables.get("resistance", from_runs)
        if "propulsion" not in self.tables:
            return points
        return with_towed_steps(points, self.tables["propulsion"])

    @property
    def simulated(self) -> bool:
        marked = (t["simulated"].any() for t in self.tables.values() if "simulated" in t)
        return any(run.info and run.info.simulated for run in self.runs) or any(marked)

    @property
    def sections(self) -> tuple[str, ...]:
        """The report sections that its kinds of test ask for, each once, in the kinds' order.

        Each is a reference for `kinds.resolve`. A table under `[tables]` and coefficients under
        `[stated]` count as tests of the kind that they are named after.
        """
        settings = self.campaign.settings
        tested = {run.kind for run in self.runs}
        tested |= {kind_named(name) for name in (*self.tables, *_stated(self.campaign))}
        if settings.structure:
            tested.add(STRUCTURE)
        in_order = (kind for kind in TANK_KINDS.values() if kind in tested)
        return tuple(dict.fromkeys(section for kind in in_order for section in kind.sections))

    @cached_property
    def study(self) -> ResistanceStudy:
        """The resistance analysis of these points, with the sheets' data and the calibrations."""
        return self.propulsion.resistance

    @cached_property
    def propulsion(self) -> PropulsionStudy:
        """The POT, the propulsion tests and the ship's power."""
        campaign, warnings, sheets = self.campaign, list(self.warnings), []
        known = len(campaign.warnings)
        rows = [*self.points.to_dict("records"), *self.steps.to_dict("records")]
        rows += [row for run in self.runs if run.structure for row in run.rows]
        # Runs whose ice is stated, as an import's log states it, need no sheet in ice/.
        stated = {run.sheet for run in self.runs if run.source.overrides.thickness}
        names = [row["sheet"] for row in rows if row["sheet"] not in stated - set(campaign.sheets)]
        for name in dict.fromkeys(filter(None, names)):
            sheet = attempt(lambda name=name: data_sheet(campaign, name))
            if isinstance(sheet, IcetankError):
                warnings.append(_with_short_paths(campaign, Notice("sheet-not-read", str(sheet))))
            else:
                sheets.append(sheet)
                warnings += [_with_short_paths(campaign, warning) for warning in sheet.warnings]
        warnings += [_with_short_paths(campaign, warning) for warning in campaign.warnings[known:]]
        u95s = [run.force_u95 for run in self.runs if run.info]
        all_known = u95s and len(u95s) == len(self.runs) and "resistance" not in self.tables
        points = self.configuration.rows_of(self.towed, warnings)
        settings = with_one_water(self.configuration.settings_of(campaign.settings, warnings))
        force = float(np.max(u95s)) if all_known else np.nan
        study = ResistanceStudy(points, settings, sheets, force, warnings)
        pot, steps = self._propelled
        tests = PropulsionStudy(settings, study, pot, self.configuration.rows_of(steps, warnings))
        return tests.with_propelled_points(with_propelled(tests))

    @cached_property
    def performance(self) -> PerformanceSummary:
        """The ship's power curves, and the verdict."""
        return PerformanceSummary.of(self.propulsion, self.campaign)

    @property
    def outlook(self) -> PerformanceSummary:
        """The first release's name for `performance`."""
        return self.performance

    @cached_property
    def structures(self) -> StructureStudy:
        """The peak loads, if the campaign tests structures."""
        return StructureStudy.of(self.campaign, [r.structure for r in self.runs if r.structure])

    @property
    def open_water_steps(self) -> pd.DataFrame | None:
        """The usable steps behind the hull in open water, with the towed points there."""
        if self.steps.empty:
            return None
        load_varying = self.steps["kind"].isin(kinds_where(lambda kind: kind.load_varying))
        steps = of_condition(self.steps.loc[load_varying], "open_water")
        own = self.configuration.rows_of
        return with_towed(own(steps.loc[steps["used"]], []), own(complete(self.points), []))

    @cached_property
    def _propelled(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The POT's rows, and the steps behind the hull."""
        without_hull = kinds_where(lambda kind: kind.propeller_alone)
        alone = self.steps["kind"].isin(without_hull) if len(self.steps) else np.zeros(0, bool)
        pot, steps = (self.steps.loc[rows].dropna(axis=1, how="all") for rows in (alone, ~alone))
        rows = {"pot": pot, "propulsion": steps} | self.tables
        return rows["pot"], rows["propulsion"]

    def samples(self, run: str) -> pd.DataFrame:
        """A run's channels in SI against `time`; `point` numbers its windows, and is 0 between.

        The loads have their zero, drift and tare taken off. A channel on another clock than the
        main load's is interpolated to it. `attrs["units"]` has the units.
        """
        runs = {reduced.source.name: reduced for reduced in self.runs}
        if run not in runs:
            hint = self.failures.get(run) or suggest(run, runs, label="The runs are")
            raise IcetankError(f'There is no reduced run "{run}". {hint}')
        return run_samples(self.campaign, runs[run], self.columns)

    def save_points(self) -> Path:
        """Write `report/points.csv`, with `name [unit]` headers, and any `steps.csv`."""
        folder = self.campaign.report_folder
        with replacing_outputs(folder, beginning=_POINT_TABLES) as draft:
            name = write_points(self, draft).name
        return folder / name


def write_points(reduction: Reduction, folder: Path) -> Path:
    """Write the tables of points in `folder`, and return the path of the main one."""
    if reduction.campaign.settings.structure:
        return reduction.structures.save(folder)
    path = folder / "points.csv"
    headers = [f"{f.name} [{f.metadata['unit']}]" if f.metadata else f.name for f in fields(Point)]
    write_table(path, headers, reduction.points.itertuples(index=False))
    if len(reduction.steps):
        save_results(path.with_name("steps.csv"), reduction.steps)
    return path


def reduce_campaign(
    campaign: Campaign | str | Path,
    *,
    columns: Sequence[str] = (),
    progress: Callable[[int, int], None] | None = None,
    fresh: bool = False,
) -> Reduction:
    """Reduce every run from the current files. A run that fails is listed, and the rest go on.

    `columns` are `NAME=SOURCE[:UNIT]` mappings for all runs, or for the tables if there is no run.
    `progress` is called with (done, total). A run is taken from the cache if none of its inputs
    has changed, unless `fresh` is set.
    """
    if isinstance(campaign, Campaign):
        campaign = Campaign(campaign.folder, campaign.options)
    else:
        campaign = Campaign(campaign)
    for column in columns:
        parse_column(column)
    # A mistake in a file that all runs share is reported once, not once for each.
    sources = campaign.runs
    campaign.require_possible()
    if not sources and not campaign.settings.tables.model_fields_set:
        raise IcetankError(
            f"{campaign.folder}: there are no runs. Record one with `icetank record`, or adopt "
            "files under [[adopt]] in campaign.toml." + "".join(f"\n{w}" for w in campaign.warnings)
        )
    inputs = input_digests(campaign)
    results = reduce_runs(campaign, sources, columns, progress=progress, fresh=fresh)
    runs = [run for run in results.values() if not isinstance(run, IcetankError)]
    failures = {
        source.name: _with_short_paths(campaign, Notice("run-not-reduced", str(error)), source)
        for source in sources
        if isinstance(error := results[source.name], IcetankError)
    }
    if sources and not runs:
        raise IcetankError("No run could be reduced.\n" + "\n".join(failures.values()))
    reduction = assemble(campaign, runs, failures, () if sources else columns)
    checks = [*check_runs(campaign, runs), *superseded_calibrations(campaign, runs)]
    checks += superseded_formulas(campaign, runs)
    for sheet in dict.fromkeys(run.sheet for run in runs):
        notes = sheet_strength(campaign, sheet).warnings
        checks += (note for note in notes if note.code == "strength-times-unknown")
        checks += stored_reading_warnings(campaign, sheet)
    warnings = [*(_with_short_paths(campaign, warning) for warning in checks), *reduction.warnings]
    warnings += outlier_warnings(find_outliers(reduction.points, campaign))
    given = vars(campaign.options)
    options = [f"{name}={value}" for name, value in given.items() if value is not None]
    return replace(
        reduction, warnings=warnings, inputs=inputs, columns=(*columns,), options=(*options,)
    )


def assemble(
    campaign: Campaign,
    runs: list[ReducedRun],
    failures: Mapping[str, str],
    columns: Sequence[str] = (),
) -> Reduction:
    """The reduction of runs that are already reduced one by one. `columns` are for the tables."""
    campaign.require_possible()
    tables, notes = _tables(campaign, columns)
    rows = [vars(point) for run in runs for point in run.points]
    points = pd.DataFrame(rows, columns=[f.name for f in fields(Point)])
    steps = pd.DataFrame([step.row for run in runs for step in run.steps])
    # The names under [tables] that would replace what the runs measured.
    measured = {"resistance"} if rows else set()
    measured |= {"pot" if run.kind.propeller_alone else "propulsion" for run in runs if run.steps}
    warnings = [
        *(_with_short_paths(campaign, warning) for warning in campaign.warnings),
        *(Notice("run-not-reduced", error) for error in failures.values()),
        *(_with_short_paths(campaign, note) for note in notes),
        *(
            Notice("table-replaces-runs", f"tables.{name} is used instead of the campaign's runs.")
            for name in sorted(measured & set(tables))
        ),
        *(
            Notice("stated-replaces-tests", f"The prediction uses [stated.{name}], not the tests.")
            for name in _stated(campaign)
            if name in {*measured, *tables}
        ),
        *(
            _with_short_paths(campaign, warning, run.source)
            for run in runs
            for warning in run.warnings
        ),
    ]
    if len({bool(run.info and run.info.simulated) for run in runs}) > 1:
        text = "The campaign mixes simulated and measured runs."
        warnings.append(Notice("simulated-and-measured", text))
    return Reduction(campaign, points, runs, dict(failures), warnings, steps, tables)


def _stated(campaign: Campaign) -> list[str]:
    """The names under `[stated]` that give coefficients instead of test results."""
    stated = campaign.settings.stated
    return [name for name in ("resistance", "propulsion") if getattr(stated, name)]


def _tables(
    campaign: Campaign, columns: Sequence[str]
) -> tuple[dict[str, pd.DataFrame], list[Notice]]:
    """The `[tables]` and their warnings. A mapping in `columns` applies where its source exists."""
    readers = {"resistance": read_points, "pot": read_steps, "propulsion": read_steps}
    paths = {
        name: campaign.folder / file
        for name in readers
        if (file := getattr(campaign.settings.tables, name))
    }
    own: dict[str, list[str]] = {name: [] for name in paths}
    for column in columns:
        errors = []
        for name, path in paths.items():
            try:
                read_file(path, [column], campaign.file_options)
                own[name].append(column)
            except IcetankError as error:
                errors.append(str(error))
        if len(errors) == len(paths):
            raise IcetankError("\n".join(errors) or f"There is no table for --column {column}.")
    warnings: list[Notice] = []
    tables = {
        name: readers[name](path, own[name], warnings, options=campaign.file_options)
        for name, path in paths.items()
    }
    return tables, warnings


def _with_short_paths(
    campaign: Campaign, notice: Notice, source: RunSource | None = None
) -> Notice:
    """The notice with paths relative to the campaign, since reports are read on other machines."""
    if source and not source.path.is_relative_to(campaign.folder):
        notice = reworded(notice, notice.replace(str(source.path), source.path.name))
    if source and not notice.startswith((str(source.path), source.path.name)):
        notice = placed(source.path.name, notice)
    prefix = f"{campaign.folder}{os.sep}"
    return reworded(notice, notice.removeprefix(prefix).replace(f": {prefix}", ": "))
