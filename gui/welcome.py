"""The first page, which opens a campaign, a trial, the data viewer or a simulation."""

from collections.abc import Callable
from pathlib import Path

from platformdirs import user_documents_path
from PySide6.QtWidgets import QFileDialog, QFrame

from ..acquisition.recorder import Recorder
from ..records.campaign.folder import Campaign
from ..records.trial.folder import Trial, is_trial
from .common.widgets import button, column, holder, label, row
from .state.campaign_state import CampaignState
from .trial.window import TrialWindow
from .viewer.window import open_viewer


def practice_campaign(folder: Path) -> Path:
    """Return the folder of a simulated campaign that has tests left to run.

    A new campaign gets some recorded runs, so that the user's run has a curve to be compared with.
    """
    from ..hardware_sims.examples.resistance import PRACTICE_TESTS, create_practice_campaign

    while (folder / "campaign.toml").exists():
        if Campaign(folder).pending_tests():
            return folder
        folder = folder.with_name(f"{folder.name}+")  # its ice is used up
    campaign = create_practice_campaign(folder)
    for test in campaign.plan:
        if test.name not in PRACTICE_TESTS:
            Recorder(campaign, test=test.name, real_time=False).record()
    return folder


class WelcomePage(QFrame):
    def __init__(self, state: CampaignState, open_campaign: Callable[[Path, str], None]) -> None:
        super().__init__()
        self._state, self._open = state, open_campaign
        self.practice_folder = user_documents_path() / "icetank-practice"
        guarded = state.guarded
        self.practice = button(
            "Try the simulated tank", guarded(self._practise), "large", primary=True
        )
        self.last = button(
            "",
            guarded(lambda: self._open(Path(str(state.settings.value("campaign"))), "Record")),
            "large",
        )
        self.trial: TrialWindow | None = None
        self.ship = button("Try the virtual ship", guarded(self._open_virtual_ship))
        self.last_trial = button(
            "Last trial",
            guarded(lambda: self._open_trial(Path(str(state.settings.value("trial"))))),
        )
        self.last_trial.setHidden(not is_trial(Path(str(state.settings.value("trial", "?")))))
        self.view_file = button("View a data file…", self._view_file, "large")
        self.view_file.setToolTip("Look at a run, or at a file from another recorder")
        menu = holder(
            column(
                label("icetank", "value"),
                label(
                    "Record ice-tank runs, and check each one while there is ice to repeat it.",
                    wrap=True,
                ),
                self.practice,
                label(
                    "It needs no hardware. Press Zero, then Start. The carriage moves by itself.",
                    "soft",
                ),
                self.last,
                row(
                    button("Open a campaign…", guarded(self._choose), "large"),
                    button("New campaign…", guarded(self._create), "large"),
                ),
                self.view_file,
                label("Full-scale trials open in a separate window.", "soft"),
                row(
                    self.ship,
                    self.last_trial,
                    button("Open a trial…", guarded(self._choose)),
                    button("Set up a trial…", guarded(self._create_trial)),
                ),
                margin=24,
            ),
            "card",
        )
        menu.setFixedWidth(620)
        self.setLayout(column(None, row(None, menu, None), None))
        state.changed.connect(self._name_last)
        self._name_last()

    def _name_last(self) -> None:
        last = Path(str(self._state.settings.value("campaign", "")))
        self.last.setVisible(last.is_absolute() and (last / "campaign.toml").exists())
        self.last.setText(f"Continue with {last.name}".replace("&", "&&"))

    def _practise(self) -> None:
        if not self._state.background.pending:
            self._state.message.emit("Preparing the simulated campaign…")
            folder = self.practice_folder
            self._state.background.run(
                lambda: practice_campaign(folder),
                self._state.guarded(lambda made: self._open(made, "Record")),
            )

    def _choose(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self, "Open a campaign's or a trial's folder"
        ):
            if is_trial(Path(folder)):
                return self._open_trial(Path(folder))
            self._open(Path(folder), "Record")

    def _view_file(self) -> None:
        open_viewer(None, self._state.settings).choose_file()

    def _open_trial(self, folder: Path) -> None:
        if self.trial and self.trial.isVisible() and not self.trial.close():
            return
        self.trial = TrialWindow(folder, self._state.settings)
        self.trial.show()

    def _open_virtual_ship(self) -> None:
        from ..hardware_sims.examples.trial import create_practice_trial

        folder = self.practice_folder.with_name(f"{self.practice_folder.name}-trial")
        self._open_trial(folder if is_trial(folder) else create_practice_trial(folder).folder)

    def _create_trial(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self, "Choose or make a folder for the trial"
        ):
            self._open_trial(
                Path(folder) if is_trial(Path(folder)) else Trial.create(folder).folder
            )
            if self.trial and self.trial.trial.folder == Path(folder).resolve():
                self.trial.set_up()

    def _create(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self, "Choose or make a folder for the campaign"
        ):
            self._open(Campaign.create(folder).folder, "Set up")
