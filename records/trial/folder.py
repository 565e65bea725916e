"""The folder of a full-scale trial."""

from functools import cached_property
from importlib.resources import files
from pathlib import Path

from ..base.errors import IcetankError, suggest
from ..base.expected import IMPOSSIBLE, refuse_impossible
from ..base.file_options import FileOptions
from ..base.notices import Notice, placed
from ..base.validation import Problem, load_settings
from ..campaign.folder import Campaign, start_folder
from ..formats.nmea import FIELDS
from ..schema.rig import Rig
from ..schema.trial_settings import TrialSettings
from .log_reader import DayLog
from .logbook import HEADERS, Logbook

_TEMPLATES = {
    "trial.toml": "trial.toml",
    "campaign.toml": "trial_ship.toml",
    "rig.toml": "trial_rig.toml",
}


def is_trial(folder: Path) -> bool:
    """Whether this folder is a trial's, which it is if it has a `trial.toml`."""
    return (folder / "trial.toml").is_file()


def channels_used_twice(settings: TrialSettings) -> list[Problem]:
    """The gauges whose channel already has another use. Shafts may share their rate's channel."""
    uses, problems = {shaft.rate: "a shaft rate" for shaft in settings.shaft}, []
    for number, shaft in enumerate(settings.shaft):
        for key, gauge in (("torque", shaft.torque), ("thrust", shaft.thrust)):
            if gauge and gauge.channel in uses:
                text = f'"{gauge.channel}" is also given for {uses[gauge.channel]}. Correct one.'
                problems.append(
                    Problem(("shaft", number, key, "channel"), Notice(IMPOSSIBLE, text))
                )
            elif gauge:
                uses[gauge.channel] = f'the {key} of shaft "{shaft.name}"'
    return problems


def unknown_channels(settings: TrialSettings, rig: Rig) -> list[Problem]:
    """The channels that the shafts name and the rig lacks. NMEA's fields need no channel."""
    known = [channel.name for channel in (*rig.channels, *rig.derived)]
    return [
        Problem(
            ("shaft", number, *key),
            Notice(
                "unknown-channel",
                f'the rig has no channel "{name}". {suggest(name, known, label="It has")}',
            ),
        )
        for number, shaft in enumerate(settings.shaft)
        for key, name in (
            (("rate",), shaft.rate),
            (("torque", "channel"), shaft.torque.channel),
            (("thrust", "channel"), shaft.thrust and shaft.thrust.channel),
        )
        if name and name not in known and not name.startswith(tuple(FIELDS))
    ]


class Trial:
    """A campaign with a `trial.toml`, a log and a logbook.

    The log and the logbook are read when they are first needed.
    """

    def __init__(self, folder: str | Path, options: FileOptions | None = None) -> None:
        self.folder = Path(folder)
        if not is_trial(self.folder):
            raise IcetankError(
                f"{self.folder}: this is not a trial, as it has no trial.toml. Check the folder, "
                f'or start one with `icetank trial init "{self.folder}"`.'
            )
        self.campaign = Campaign(self.folder, options)
        self.warnings = self.campaign.warnings
        self.settings = load_settings(TrialSettings, self.folder / "trial.toml", self.warnings)

    @classmethod
    def create(cls, folder: str | Path, contents: dict[str, str] | None = None) -> "Trial":
        """Create a trial's folder from the commented templates, or from the texts in `contents`."""
        folder, templates = Path(folder), files(__package__ or "") / "templates"
        texts = {name: header + "\n" for name, header in HEADERS.items()}
        texts |= {n: (templates / t).read_text(encoding="utf-8") for n, t in _TEMPLATES.items()}
        start_folder(folder, texts, contents)
        return cls(folder)

    def require_possible(self) -> None:
        """Refuse a physically impossible setting. Results need this check, but logging must not."""
        twice = channels_used_twice(self.settings)
        place = self.folder / "trial.toml"
        refuse_impossible(
            [*self.warnings, *(placed(f"{place}, {p.written_key}", p.message) for p in twice)]
        )

    @property
    def log_folder(self) -> Path:
        return self.folder / "log"

    @cached_property
    def log(self) -> DayLog:
        return DayLog(self.log_folder)

    @cached_property
    def logbook(self) -> Logbook:
        return Logbook(
            self.folder, lambda time: self.log.corrected(time), self.campaign.table_options
        )

    @property
    def simulated(self) -> bool:
        """Whether the data are simulated.

        The log decides if there is one, because the rig can be changed afterwards.
        """
        runs = self.log.setups()
        return (
            any(run.simulated for run in runs)
            if runs
            else any(d.simulated for d in self.campaign.rig.device)
        )
