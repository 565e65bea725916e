"""`plan.csv`: one row per step. The rows that share a `test` make one run of the carriage."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from ..base.errors import IcetankError, suggest
from ..base.plausible_ranges import CARRIAGE_SPEED, MODEL_SHAFT_RATE
from ..base.quantities import name_key
from ..base.validation import (
    Condition,
    Lane,
    Name,
    Settings,
    TankPosition,
    WrongKeyError,
    checked,
    in_unit,
    validate,
)
from .kinds import PROPULSION, RESISTANCE, kind_named, kinds_where

# The conditions in which a run breaks solid ice, which cannot then be used again.
SOLID_ICE = ("level", "side_cut", "presawn", "ridge")
PLAN_UNITS = {"speed": "m/s", "start": "m", "end": "m", "shaft_rate": "1/s", "pitch_ratio": ""}


def _plannable_kinds() -> list[str]:
    return kinds_where(lambda kind: not kind.structure)


KINDS = tuple(_plannable_kinds())


def parse_kind(text: object) -> str:
    if (key := name_key(str(text)).strip(".*")) not in (known := _plannable_kinds()):
        raise IcetankError(f'"{text}" is not a kind of test. {suggest(key, known)}')
    return key


Kind = Annotated[str, checked(parse_kind)]

DIRECTIONS = ("ahead", "astern")


def parse_direction(text: object) -> str:
    """The direction that a cell names. An empty cell means ahead."""
    if (key := name_key(str(text)) or "ahead") not in DIRECTIONS:
        raise IcetankError(f'"{text}" is not a direction. Write ahead or astern.')
    return key


Direction = Annotated[str, checked(parse_direction)]


class Step(Settings):
    """One row of the plan. `start` and `end` are the bow's positions [m] along the tank."""

    sheet: str = ""
    lane: Lane | None = None
    test: str
    structure: str = ""
    condition: Condition
    speed: Annotated[float, in_unit("m/s"), Field(ge=0), CARRIAGE_SPEED]
    start: TankPosition | None = None
    end: TankPosition | None = None
    shaft_rate: Annotated[float, Field(ge=0), MODEL_SHAFT_RATE] | None = None
    kind: Kind | None = None
    pitch_ratio: float | None = Field(default=None, gt=0)
    direction: Direction | None = None
    variant: Name = ""
    note: str = ""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise WrongKeyError(
                "end", "it must be beyond the start; positions increase along the run."
            )
        if self.condition != "open_water" and not self.sheet:
            raise WrongKeyError("sheet", "a step in ice needs its sheet. Fill in the sheet column.")
        if not self.speed and not (self.shaft_rate and self.condition == "open_water"):
            raise WrongKeyError(
                "speed", "it must be more than 0, except with a shaft rate in open water."
            )
        kind = kind_named(self.kind) if self.kind else None
        if kind and kind.open_water_only and self.condition != "open_water":
            raise WrongKeyError(
                "condition",
                f'the kind "{self.kind}" is tested in open_water. Correct the condition.',
            )
        if kind and not kind.uses_shafts and self.shaft_rate:
            raise WrongKeyError(
                "shaft_rate",
                f'the kind "{self.kind}" uses no propellers. Remove the shaft_rate, or change the '
                "kind.",
            )
        return self


class PlannedTest(Settings):
    """The steps of one run, in order."""

    steps: list[Step] = Field(min_length=1)

    @property
    def name(self) -> str:
        return self.steps[0].test

    @property
    def sheet(self) -> str:
        return next((step.sheet for step in self.steps if step.sheet), "")

    @property
    def lane(self) -> int:
        return next((step.lane for step in self.steps if step.lane), 1)

    @property
    def names_its_lane(self) -> bool:
        return any(step.lane for step in self.steps)

    @property
    def structure(self) -> str:
        return next((step.structure for step in self.steps if step.structure), "")

    @property
    def kind(self) -> str:
        """The name of its kind of test: the stated one, or else the default."""
        return next((step.kind for step in self.steps if step.kind), self.default_kind)

    @property
    def default_kind(self) -> str:
        """The kind that applies if the column `kind` is empty."""
        return PROPULSION.name if any(step.shaft_rate for step in self.steps) else RESISTANCE.name

    @property
    def pitch_ratio(self) -> float | None:
        return next((step.pitch_ratio for step in self.steps if step.pitch_ratio), None)

    @property
    def direction(self) -> str:
        return next((step.direction for step in self.steps if step.direction), "ahead")

    @property
    def variant(self) -> str:
        return next((step.variant for step in self.steps if step.variant), "")

    @model_validator(mode="after")
    def _is_one_run(self) -> Self:
        for key in ("kind", "pitch_ratio", "direction", "lane"):
            if len({getattr(step, key) for step in self.steps} - {None}) > 1:
                raise ValueError(f"its steps differ in {key}. Give each a test name of its own.")
        for key in ("sheet", "structure", "variant"):
            if len({getattr(step, key) for step in self.steps} - {""}) > 1:
                raise ValueError(f"it names two {key}s. Give each run a test name of its own.")
        for number, (before, step) in enumerate(pairwise(self.steps), 2):
            if step.condition != before.condition and step.start is None:
                raise ValueError(f"step {number} changes the condition, so it needs a start.")
            reached = before.start if before.end is None else before.end
            if step.start is not None and reached is not None and step.start < reached:
                raise ValueError(f"step {number} overlaps the step before. Correct its start.")
        return self


def group_steps(steps: list[Step], path: Path) -> list[PlannedTest]:
    by_test: dict[str, list[Step]] = {}
    for step in steps:
        by_test.setdefault(step.test, []).append(step)
    return [
        validate(PlannedTest, {"steps": rows}, f'{path}, test "{name}"')
        for name, rows in by_test.items()
    ]
