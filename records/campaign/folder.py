"""The campaign folder."""

import glob
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.resources import files
from pathlib import Path

import tomlkit

from ..base.errors import IcetankError, suggest
from ..base.expected import refuse_impossible
from ..base.file_options import FileOptions, for_named_files
from ..base.file_order import in_name_order
from ..base.held_files import stays_held
from ..base.notices import Notice
from ..base.saving import write_text
from ..base.text import file_name_part
from ..base.validation import S, load_settings, validate
from ..dataset import Dataset
from ..reading.derived import with_derived
from ..reading.reader import read_file
from ..reading.validated_rows import read_rows
from ..schema.campaign_settings import CampaignSettings
from ..schema.ice import ICE_UNITS, Ice, Sheet, StrengthReading, ThicknessReading
from ..schema.plan import PLAN_UNITS, PlannedTest, Step, group_steps
from ..schema.review import Review, load_review
from ..schema.rig import DerivedChannel, Rig
from ..schema.run_info import RunInfo
from ..schema.run_overrides import RunOverrides
from ..schema.sensors import Sensor
from ..tdms.run_reader import read_run_info
from .armed_files import leftover_notice, leftovers
from .checksums import name_in
from .ice_tests import IceTests
from .run_numbers import highest_number, number_of

_BLANK_TABLES = {
    "plan.csv": "sheet,test,condition,speed [m/s],start [m],end [m],shaft_rate [1/s],note",
    "ice/sheets.csv": "sheet,start [m],end [m],target_thickness [mm],target_strength [kPa],note",
    "ice/thickness.csv": "sheet,position [m],time,thickness [mm]",
    "ice/strength.csv": "sheet,position [m],time,flexural_strength [kPa]",
}


@dataclass(frozen=True)
class RunSource:
    """A run's file, and what the settings say about it."""

    name: str
    path: Path
    overrides: RunOverrides
    adopted: bool
    options: FileOptions = field(default_factory=FileOptions)
    # The derived channels that review.toml adds to an adopted file.
    derived: tuple[DerivedChannel, ...] = ()

    def read(self, columns: Iterable[str] = ()) -> Dataset:
        """Read the file as the settings say. `columns` are added to their column mapping."""
        options = self.overrides.file_options.over(self.options)
        data = read_file(self.path, self.overrides.column_options(columns), options)
        # A run that lies in this campaign has been given them by the reader.
        done = {(channel.name, channel.formula) for channel in data.channels}
        return with_derived(data, [d for d in self.derived if (d.name, d.formula) not in done])


def is_data_file(path: Path) -> bool:
    """False for the index, lock and thumbnail files that programs leave beside their data."""
    name = path.name.lower()
    auxiliary = name.endswith((".tdms_index", ".toml")) or name in ("thumbs.db", "desktop.ini")
    return path.is_file() and not auxiliary and not name.startswith((".", "~$"))


def _overrides_of(options: FileOptions) -> RunOverrides:
    given = {key: value for key, value in vars(options).items() if value is not None}
    return validate(RunOverrides, given, "The options")


def start_folder(folder: Path, blanks: dict[str, str], contents: dict[str, str] | None) -> None:
    """Write the template files `blanks` into `folder`, and name the campaign after the folder.

    A text in `contents` replaces the template of the same name. No file is overwritten.
    """
    title = tomlkit.string(folder.resolve().name).as_string()
    texts = blanks | {"campaign.toml": blanks["campaign.toml"].replace('"{name}"', title)}
    texts |= contents or {}
    if taken := sorted(name for name in texts if (folder / name).exists()):
        raise IcetankError(
            f"{folder}: it already holds {', '.join(taken)}. Choose another folder; "
            "nothing was changed."
        )
    for name, text in texts.items():
        # Without a byte order mark, Excel reads a CSV file in the local code page.
        marked = name.endswith(".csv") and not text.isascii()
        write_text(folder / name, text, encoding="utf-8-sig" if marked else "utf-8")


class Campaign:
    """A campaign folder. Each file is read and checked when it is first needed.

    `options` say how to read its tables and its adopted files. They override its own settings.
    """

    def __init__(self, folder: str | Path, options: FileOptions | None = None) -> None:
        self.folder = Path(folder)
        self.options = options or FileOptions()
        self.warnings: list[Notice] = []
        path = self.folder / "campaign.toml"
        if not path.is_file():
            raise IcetankError(
                f"{self.folder}: this is not a campaign, as it has no campaign.toml. "
                f'Check the folder, or start one with `icetank init "{self.folder}"`.'
            )
        self.settings = load_settings(CampaignSettings, path, self.warnings)

    @property
    def file_options(self) -> FileOptions:
        """The options for reading the files that its settings and its tables name."""
        return self.options.over(self.settings.files.file_options)

    @property
    def table_options(self) -> FileOptions:
        """The options for reading the plan and the ice tables."""
        return replace(for_named_files(self.file_options), worksheet=None, sample_rate=None)

    def _rows(self, model: type[S], path: Path, units: dict[str, str]) -> list[S]:
        return read_rows(model, path, units, self.warnings, self.table_options)

    @classmethod
    def create(
        cls, folder: str | Path, contents: dict[str, str] | None = None, *, structures: bool = False
    ) -> "Campaign":
        """Start a campaign from the commented templates, or from the file texts in `contents`."""
        folder = Path(folder)
        templates = files(__package__ or "") / "templates"
        texts = {name: header + "\n" for name, header in _BLANK_TABLES.items()}
        for name in ("review.toml", "rig.toml", "campaign.toml"):
            texts[name] = (templates / name).read_text(encoding="utf-8")
        if structures:
            texts["campaign.toml"] = (templates / "structures.toml").read_text(encoding="utf-8")
            texts["plan.csv"] = (
                "sheet,test,structure,condition,speed [m/s],start [m],end [m],note\n"
            )
            texts["rig.toml"] = texts["rig.toml"].replace("tow_force", "force_x")
        start_folder(folder, texts, contents)
        for name in ("runs", "sensors"):
            (folder / name).mkdir(exist_ok=True)
        return cls(folder)

    @cached_property
    def rig(self) -> Rig:
        return load_settings(Rig, self.folder / "rig.toml", self.warnings)

    @cached_property
    def review(self) -> Review:
        return load_review(self.folder, self.warnings)

    @cached_property
    def _sensor_files(self) -> dict[str, tuple[Path, Sensor]]:
        found: dict[str, tuple[Path, Sensor]] = {}
        for path in in_name_order((self.folder / "sensors").glob("*.toml")):
            sensor = load_settings(Sensor, path, self.warnings)
            if found.setdefault(sensor.serial, (path, sensor))[0] != path:
                raise IcetankError(
                    f'{path}: another file also describes "{sensor.serial}". Keep one per sensor.'
                )
        return found

    @property
    def sensors(self) -> dict[str, Sensor]:
        return {serial: sensor for serial, (_, sensor) in self._sensor_files.items()}

    def sensor_path(self, serial: str) -> Path:
        """The path of the sensor's file, or an unused path if the sensor is new."""
        if serial in self._sensor_files:
            return self._sensor_files[serial][0]
        stem = file_name_part(serial) or "sensor"
        while (path := self.folder / "sensors" / f"{stem}.toml").exists():
            stem += "_"
        return path

    @cached_property
    def plan(self) -> list[PlannedTest]:
        path = self.folder / "plan.csv"
        return group_steps(self._rows(Step, path, PLAN_UNITS), path)

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        path = self.folder / "ice" / "sheets.csv"
        sheets: dict[str, Sheet] = {}
        for sheet in self._rows(Sheet, path, ICE_UNITS):
            if sheets.setdefault(sheet.sheet, sheet) is not sheet:
                raise IcetankError(f'{path}: sheet "{sheet.sheet}" has two rows. Keep one.')
        return sheets

    @cached_property
    def ice(self) -> Ice:
        folder = self.folder / "ice"
        ice = Ice(
            self.sheets,
            self._rows(ThicknessReading, folder / "thickness.csv", ICE_UNITS),
            self._rows(StrengthReading, folder / "strength.csv", ICE_UNITS),
        )
        for file, readings in (("thickness.csv", ice.thickness), ("strength.csv", ice.strength)):
            for name in sorted({reading.sheet for reading in readings} - set(ice.sheets)):
                hint = suggest(name, ice.sheets, label="The sheets are") or "Add it there."
                text = f'{folder / file}: sheet "{name}" is not in sheets.csv. {hint}'
                self.warnings.append(Notice("unknown-sheet", text))
        return ice

    @cached_property
    def ice_tests(self) -> IceTests:
        tests = IceTests.read(self.folder / "ice", self.table_options)
        self.warnings += tests.warnings
        return tests

    def require_possible(self) -> None:
        """Refuse a physically impossible value in the settings, the review or the ice tables.

        Every analysis calls this. Recording does not, because a run cannot wait.
        """
        _ = self.ice, self.review
        # A mistake in a step that is still to be run changes no result.
        refuse_impossible(w for w in self.warnings if not w.startswith(str(self.folder / "plan.")))

    @property
    def report_folder(self) -> Path:
        return self.folder / "report"

    def test(self, name: str) -> PlannedTest:
        for test in self.plan:
            if test.name == name:
                return test
        hint = suggest(name, (test.name for test in self.plan), label="The plan has")
        raise IcetankError(
            f'{self.folder / "plan.csv"}: there is no test "{name}". {hint or "Add its steps."}'
        )

    def pending_tests(self) -> list[PlannedTest]:
        """The planned tests that have no complete run on disk."""
        done = set()
        try:
            repeated = {repeat.run for repeat in self.review.repeat}
        except IcetankError as error:  # an error in review.toml must not prevent recording
            self.warnings.append(Notice("review-not-read", str(error)))
            repeated = set()
        for path in self._run_files():
            info = self._run_info(path)
            if info and info.test and info.ending == "complete" and path.stem not in repeated:
                done.add(info.test.name)
        _ = self._ignored_files
        return [test for test in self.plan if test.name not in done]

    def _run_info(self, path: Path) -> RunInfo | None:
        """None for an unreadable run. It completes no test, and the reduction reports it."""
        with suppress(IcetankError, OSError):
            return read_run_info(path)
        if stays_held(path):
            text = (
                f"{path} cannot be opened, so its test counts as not done. Close other programs "
                "that use the file, and check that the right test is recorded."
            )
            self.warnings.append(Notice("run-held-open", text))
            return None
        with suppress(IcetankError, OSError):
            return read_run_info(path)
        return None

    def _run_files(self) -> list[Path]:
        found = (self.folder / "runs").glob("*")
        return in_name_order(p for p in found if p.suffix.lower() == ".tdms" and p.name[0] != ".")

    @cached_property
    def _ignored_files(self) -> list[Path]:
        """The files under `runs/` that are not runs. The first call warns of them."""
        runs, used = self.folder / "runs", set(self._run_files())
        places = (path.relative_to(runs) for path in runs.rglob("*") if is_data_file(path))
        visible = (p for p in places if not any(part.startswith(".") for part in p.parts))
        found = {runs / place for place in visible if place.parts[0] != "armed"} - used
        patterns = (pattern for adoption in self.settings.adopt for pattern in adoption.files)
        adopted = {path.resolve() for p in patterns for path in self.matching(p)} if found else ()
        ignored = in_name_order(path for path in found if path.resolve() not in adopted)
        for folder in dict.fromkeys(path.parent for path in ignored):
            first, *others = (path for path in ignored if path.parent == folder)
            more = f" and {len(others)} more file(s) beside it" if others else ""
            text = (
                f"{first}{more}: only TDMS files that lie directly in runs/ count as runs. To use "
                "such a file, move it there, or list it under [[adopt]] in campaign.toml. To set "
                "it aside, move it out of runs/."
            )
            self.warnings.append(Notice("files-ignored", text))
        return ignored

    def next_run_number(self) -> int:
        return 1 + highest_number(self.folder)

    def run_path(self, number: int, test: PlannedTest | None) -> Path:
        label = file_name_part(test.name) if test else "unplanned"
        return self.folder / "runs" / f"{number:04}_{label}.tdms"

    @property
    def default_overrides(self) -> RunOverrides:
        """The settings of an adopted file, before those of `[[adopt]]` are applied."""
        return _overrides_of(self.settings.files.file_options)

    @cached_property
    def runs(self) -> list[RunSource]:
        """The files in `runs/` and the adopted ones, with the review's corrections applied."""
        plain = self.default_overrides
        recorded = self._run_files()
        # A leftover that the review names stays a run, or that decision would be an error.
        reviewed = {decision.run for decision in self.review.decisions}
        left = [path for path in in_name_order(leftovers(recorded)) if path.stem not in reviewed]
        self.warnings += map(leftover_notice, left)
        found = {p.resolve(): (p, RunOverrides(), False) for p in recorded if p not in left}
        for adoption in self.settings.adopt:
            for pattern in adoption.files:
                paths = self.matching(pattern)
                if not paths:
                    text = (
                        f'{self.folder / "campaign.toml"}: no file matches "{pattern}". '
                        "Paths are relative to the campaign's folder."
                    )
                    self.warnings.append(Notice("no-file-matches", text))
                for path in paths:
                    overrides = found.get(path.resolve(), (path, plain))[1]
                    found[path.resolve()] = (path, overrides.overridden_by(adoption), True)
        stated = _overrides_of(self.options)
        stems = Counter(path.stem for path, _, _ in found.values())
        runs = []
        for path, overrides, adopted in found.values():
            name = path.stem if stems[path.stem] == 1 else name_in(self.folder, path)
            for correction in self.review.correct:
                if correction.run == name:
                    overrides = overrides.overridden_by(correction)
            overrides = overrides.overridden_by(stated) if adopted else overrides
            derived = (*self.review.formulas_for(name, {}),) if adopted else ()
            runs.append(RunSource(name, path, overrides, adopted, self.options, derived))
        _ = self._ignored_files
        self._check_decisions([run.name for run in runs])
        return runs

    def _check_decisions(self, names: list[str]) -> None:
        """Warn of decisions on runs that were deleted, and refuse those on unknown runs."""
        path = self.folder / "review.toml"
        absent = (d.run for d in self.review.decisions if not any(map(d.covers, names)))
        for run in dict.fromkeys(absent):
            number = number_of(run)
            was_used = number and number <= highest_number(self.folder, reviewed=False)
            if not was_used or number in map(number_of, names):
                hint = suggest(run, names, label="The runs are")
                raise IcetankError(f'{path}: there is no run "{run}". {hint}')
            text = (
                f'{path}: the run "{run}" no longer exists, so the decisions on it are not used. '
                "Restore its file, or remove them."
            )
            self.warnings.append(Notice("run-deleted", text))

    def matching(self, pattern: str) -> list[Path]:
        if (self.folder / pattern).is_file():
            return [self.folder / pattern]
        # Path.glob refuses absolute patterns, and an archive may lie anywhere.
        names = glob.glob(pattern, root_dir=self.folder, recursive=True)  # noqa: PTH207
        return in_name_order(filter(is_data_file, (self.folder / name for name in names)))
