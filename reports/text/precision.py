"""A plan's expected precision and its advice in words, for the terminal and the app."""

import numpy as np

from ...analysis.campaign.plan_advice import UNLIKELY, PlanAdvice, Stage
from ...analysis.campaign.plan_options import EQUAL
from ...analysis.campaign.plan_sheet import NewSheet
from ...analysis.resistance.ship import SOURCES
from ...records.schema.kinds import kind_named
from ..common.numbers import Units, fixed, significant
from .trial import Grid

_QUANTITIES = {
    "resistance": "resistance",
    "under_power": "resistance under power",
    "power": "power",
}
# The chances are approximate, so they are rounded to this many per cent.
_CHANCE_STEP = 5


def _interval(share: float) -> str:
    return f"± {100 * share:.1f} %" if np.isfinite(share) else "–"


def _chance(chance: float) -> str:
    if (percent := 100 * chance) < _CHANCE_STEP:
        return f"under {_CHANCE_STEP} %"
    if chance < UNLIKELY:
        return f"under {100 * UNLIKELY:g} %"
    if percent > 100 - _CHANCE_STEP:
        return f"over {100 - _CHANCE_STEP} %"
    return f"{_CHANCE_STEP * round(percent / _CHANCE_STEP)} %"


def _speeds(sheet: NewSheet) -> str:
    level = sheet.speeds[:-1] if sheet.presawn else sheet.speeds
    return ", ".join(f"{speed:g}" for speed in dict.fromkeys(level))


def _run(sheet: NewSheet) -> str:
    kind = kind_named(sheet.kind)
    if sheet.presawn:
        return f"pre-sawn at {sheet.speeds[-1]:g}"
    return kind.label if kind.uses_shafts else "towed"


def target_text(advice: PlanAdvice) -> str:
    forecast = advice.forecast
    speed = Units.of(forecast.campaign.settings).speed_text(forecast.speed)
    return f"{speed} in {forecast.thickness:.3g} m"


def headline(advice: PlanAdvice) -> str:
    """The interval of the deciding quantity: now, after the plan, and with one sheet more."""
    now, planned, more = (advice.interval(advice.stages[n].precision) for n in (0, -2, -1))
    parts = [f"{_interval(now)} now"] if np.isfinite(now) else []
    if len(advice.stages) > 2 and np.isfinite(planned):
        parts.append(f"{_interval(planned)} after the plan")
    first = len(advice.stages) == 2 and not advice.forecast.present
    parts.append(f"{_interval(more)} with {'a first sheet' if first else 'one sheet more'}")
    quantity = _QUANTITIES[advice.quantity].capitalize()
    return f"{quantity} at {target_text(advice)}: {', '.join(parts)}."


def stage_grid(advice: PlanAdvice) -> Grid:
    """A row for now, for each planned sheet, and for the advised one."""
    stages, units = advice.stages, Units.of(advice.forecast.campaign.settings)

    def speed(stage: Stage) -> str:
        low, _, high = (x / units.speed for x in stage.speeds)
        if np.isfinite(low + high):
            return f"{fixed(low, 1)} to {fixed(high, 1)}"
        if np.isfinite(low):
            return f"over {fixed(low, 1)}"
        return f"under {fixed(high, 1)}" if np.isfinite(high) else "–"

    def likeliest(stage: Stage) -> str:
        answer, chance = max(stage.chances.items(), key=lambda pair: pair[1])
        return f"{answer} ({_chance(chance)})"

    names = ["Now", *(f"After {s.sheet}" for s in stages[1:-1]), f"With {advice.new_name} (new)"]
    columns = {"": names, "Resistance": [_interval(s.precision.resistance) for s in stages]}
    if advice.quantity != "resistance":
        title = "Power" if advice.quantity == "power" else "Under power"
        columns[title] = [_interval(advice.interval(s.precision)) for s in stages]
    columns[f"Top speed [{units.speed_name}]"] = [speed(stage) for stage in stages]
    if advice.verdict and advice.chances:
        columns["Verdict (chance)"] = [advice.verdict.answer, *map(likeliest, stages[1:])]
    columns = {title: cells for title, cells in columns.items() if set(cells) != {"–"}}
    return Grid(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def option_title(advice: PlanAdvice) -> str:
    scale = "ship" if advice.forecast.campaign.settings.ship.scale == 1 else "model"
    return f"A further sheet, at {scale} scale"


def option_grid(advice: PlanAdvice) -> Grid:
    rows = [
        [
            significant(1e3 * option.sheet.thickness, 3),
            significant(option.sheet.flexural_strength / 1e3, 3),
            _speeds(option.sheet),
            _run(option.sheet),
            _interval(advice.interval(option.precision)),
            _interval(option.precision.around),
        ]
        for option in advice.options
    ]
    return Grid(["h [mm]", "σ [kPa]", "Speeds [m/s]", "Run", "At target", "Curve"], rows, (2, 3))


RANKING = (
    "The best sheet is first: by the target, then by the curve around it, then by nearness to the "
    "target's ice. Intervals within a fiftieth of each other count as equal."
)


def next_sheet_sentence(advice: PlanAdvice) -> str:
    sheet = advice.options[0].sheet
    kind = kind_named(sheet.kind)
    run = "tow the model"
    if kind.uses_shafts:
        run = "run a load-varying test" if kind.towed else "let the model run free"
    sawn = f", and in pre-sawn ice at {sheet.speeds[-1]:g} m/s" if sheet.presawn else ""
    return (
        f"The best further sheet has {significant(1e3 * sheet.thickness, 3)} mm and "
        f"{significant(sheet.flexural_strength / 1e3, 3)} kPa: {run} at {_speeds(sheet)} m/s{sawn}."
    )


def worth_sentence(advice: PlanAdvice) -> str:
    """Whether a sheet after the plan is likely to change the verdict, or the interval."""
    another = "A sheet after the plan" if len(advice.stages) > 2 else "Another sheet"
    if np.isfinite(advice.change):
        likely = "may" if advice.worth_growing else "is unlikely to"
        return f"{another} {likely} change the verdict: the chance is {_chance(advice.change)}."
    if advice.lacks_interaction:
        return "The verdict needs a propulsion test in level ice, and none is planned."
    if not np.isfinite(advice.gain):
        return "The plan does not give a result yet. It needs further steps in level ice."
    if advice.gain < 0.005:
        return f"{another} would not narrow the interval."
    gain = f"{100 * advice.gain:.0f} % of its width"
    if advice.worth_growing:
        return f"{another} would narrow the interval by {gain}."
    return f"{another} adds little: it would narrow the interval by {gain}."


def verdict_sentence(advice: PlanAdvice) -> str:
    """The present verdict, and whether the planned sheets are still needed for it."""
    if not advice.verdict:
        return ""
    answer, chances = advice.verdict.answer, advice.after_plan.chances
    text = f'The verdict is now "{answer}".'
    if chances and len(advice.stages) > 2:
        text += f" The chance that the planned sheets change it is {_chance(1 - chances[answer])}."
    elif answer == "undecided":
        text += f" {advice.verdict.reason}"
    return text


def partner_sentence(advice: PlanAdvice) -> str:
    if (runs := advice.partner_runs) is None:
        return ""
    worth = "" if runs.worth_its_ice else "not "
    subject = f"a pre-sawn step is {worth}worth its ice"
    if runs.planned:
        subject = f"the planned pre-sawn steps are {worth}worth their ice"
    text = (
        f"For this interval, {subject}: {_interval(runs.with_presawn)}, "
        f"against {_interval(runs.without)} with level ice instead."
    )
    if (1 + EQUAL) * runs.with_tbi < min(runs.without, runs.with_presawn):
        text += f" A TBI run needs no further ice, and would give {_interval(runs.with_tbi)}."
    return text


def basis_sentences(advice: PlanAdvice) -> list[str]:
    """What limits the interval, and what the forecast rests on."""
    forecast, sentences = advice.forecast, []
    budget = advice.after_plan.precision.budget
    if parts := {name: share for name, share in budget.items() if np.isfinite(share)}:
        name = max(parts, key=lambda name: parts[name])
        when = "After the plan, the" if len(advice.stages) > 2 else "The"
        sentences.append(
            f"{when} largest part of the resistance's interval is {SOURCES[name].lower()}, "
            f"{_interval(parts[name])}."
        )
    stated = forecast.campaign.settings.uncertainty.sheet_repeatability is not None
    origin = "stated" if stated else "assumed"
    if advice.stages[0].precision.sheets > 1:
        origin += ", and pooled with the sheets so far"
    scatter = 100 * forecast.expected.scatter.between_sheets
    sentences.append(f"The sheet-to-sheet repeatability is {scatter:.1f} % ({origin}).")
    if advice.quantity == "under_power":
        sentences.append("The power is forecast once the propulsion tests give a first result.")
    return sentences


def advice_sentences(advice: PlanAdvice) -> list[str]:
    parts = (worth_sentence, verdict_sentence, next_sheet_sentence, partner_sentence)
    return [sentence for part in parts if (sentence := part(advice))]
