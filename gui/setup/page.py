"""The Set up page, which has a tab for each part of a campaign's settings."""

from PySide6.QtWidgets import QTabWidget

from ..state.campaign_state import CampaignState
from .calibration_tab import CalibrationTab
from .derived_tab import DerivedTab
from .export_tab import ExportTab
from .import_tab import ImportTab
from .rig_tab import RigTab
from .sensors_tab import SensorsTab
from .ship_tab import ShipTab


class SetupPage(QTabWidget):
    def __init__(self, state: CampaignState) -> None:
        super().__init__(documentMode=True)
        self.ship, self.rig = ShipTab(state), RigTab(state)
        self.sensors, self.calibration = SensorsTab(state), CalibrationTab(state)
        self.old_runs, self.export = ImportTab(state), ExportTab(state)
        self.addTab(self.ship, "Ship and tank")
        self.addTab(self.rig, "Rig")
        self.addTab(DerivedTab(state), "Derived channels")
        self.addTab(self.sensors, "Sensors")
        self.addTab(self.calibration, "Calibrate")
        self.addTab(self.old_runs, "Import")
        self.addTab(self.export, "Export")
        self.sensors.calibration_wanted.connect(state.guarded(self._calibrate))

    def _calibrate(self, channel: str) -> None:
        self.calibration.choose(channel)
        self.setCurrentWidget(self.calibration)
