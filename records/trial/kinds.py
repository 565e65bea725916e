"""The kinds of test in a trial, and the steps of a gauge calibration."""

from dataclasses import dataclass
from typing import Any

from ..base.errors import IcetankError, suggest
from ..base.quantities import name_key


@dataclass(frozen=True)
class TrialKind:
    """What the analysis, the report and the app need to know about one kind of trial test."""

    label: str
    # The power is held constant, so the mean power and the mean speed are reported.
    steady_power: bool = False
    # The course is straight and the speed steady, so the test gives a point of an h-V diagram.
    straight_run: bool = False
    # The result means little without the ice thickness, so a missing one gets a warning.
    needs_thickness: bool = True
    # The ship lies at rest in the floe for some of the time, which shows the floe's drift.
    gives_drift: bool = False
    # The test measures only that drift, so the drift is its result.
    drift_only: bool = False
    # The ship runs beside another ship's channel, so the run is not one in unbroken ice.
    in_echelon: bool = False
    # The result can be compared with the tank's prediction for level ice.
    compared_with_tank: bool = False
    # The propeller-ice events are plotted against the interaction number Π.
    in_event_plot: bool = False


TEST_KINDS = {
    "continuous": TrialKind(
        "Continuous breaking",
        steady_power=True,
        straight_run=True,
        compared_with_tank=True,
        in_event_plot=True,
    ),
    "stop": TrialKind("Stopping", gives_drift=True, compared_with_tank=True),
    "ram": TrialKind("Ramming"),
    "turn": TrialKind("Turning circle", steady_power=True),
    "zigzag": TrialKind("Zigzag", steady_power=True),
    "echelon": TrialKind("Echelon", steady_power=True, straight_run=True, in_echelon=True),
    "drift": TrialKind("Floe drift", needs_thickness=False, gives_drift=True, drift_only=True),
}
# The steps of a gauge calibration in their order, with the instruction for each.
CALIBRATION_STEPS = {
    "rest": "Stop the shaft, and switch the shunt off.",
    "shunt": "Keep the shaft still, and switch the shunt on.",
    "turn_ahead": "Switch the shunt off, and turn the shaft slowly ahead, two turns or more.",
    "turn_astern": "Turn the shaft slowly astern, two turns or more.",
}


def parse_kind(text: Any) -> str:
    """The stored name of a kind of test or of a calibration step, from any spelling of it."""
    if name_key(str(text)) not in TEST_KINDS | CALIBRATION_STEPS:
        raise IcetankError(f'"{text}" is not a kind of test. {suggest(str(text), TEST_KINDS)}')
    return name_key(str(text))
