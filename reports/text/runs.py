"""How a run was recorded and reduced, in sentences."""

from ...analysis.campaign.reduce_run import ReducedRun
from ...records.schema.review import Review
from ..common.numbers import fixed, significant


def run_sentences(run: ReducedRun, review: Review) -> list[str]:
    """The run's origin, its zero, the analyst's labels, its tare and its windows."""
    sentences = _origin(run)
    columns = run.source.overrides.columns
    sentences += [f"The channel {name} is read from {source}." for name, source in columns.items()]
    stored = run.info.setup.get("rig", {}) if run.info else {}
    formulas = review.formulas_for(run.source.name, stored)
    sentences += [f"The channel {d.name} is {d.formula}." for d in formulas if d.effective_role]
    sentences += _zeros(run)
    modes: dict[str, list[str]] = {}
    for label in review.mode:
        if label.run == run.source.name:
            modes.setdefault(label.reason, []).append(label.summary)
    sentences += [f"Labelled as {', '.join(modes[reason])}: {reason}" for reason in sorted(modes)]
    if run.tare:
        sentences.append(f"A tare of {significant(run.tare, 6)} N is subtracted.")
    if windows := [f"{fixed(row['start'], 2)} to {fixed(row['end'], 2)}" for row in run.rows]:
        sentences.append(f"Windows: {', '.join(windows)} s.")
    return sentences


def _origin(run: ReducedRun) -> list[str]:
    if (info := run.info) is None:
        return [f"From another recorder: {run.source.path.name}."]
    made = "Simulated" if info.simulated else "Recorded"
    sentences = [f"{made} {info.started:%Y-%m-%d %H:%M} UTC; {info.ending}."]
    if info.note:
        sentences.append(info.note)
    for event in info.events:
        if event.kind == "mark":
            text = f": {event.text.rstrip('.')}" if event.text else ""
            sentences.append(f"Mark at {fixed(event.time, 1)} s{text}.")
    return sentences


def _zeros(run: ReducedRun) -> list[str]:
    baseline, sentences = run.baseline, []
    for zero in baseline.rejected:
        when = "before the record began" if zero.time < 0 else f"at {fixed(zero.time, 1)} s"
        sentences.append(f"The zero {when} is taken to be loaded by the ice, and is not used.")
    if baseline.borrowed and baseline.opening:
        u95 = significant(baseline.opening.u95, 2)
        used = f"The zero comes from the neighbouring runs, with an uncertainty of {u95} N."
    elif baseline.opening and baseline.closing:
        name = f"The zero of {run.load_name}" if run.steps else "The zero"
        used = f"{name} drifted by {significant(baseline.drift, 2)} N, and the drift is corrected."
    elif baseline.opening or baseline.closing:
        used = "There is only one zero reading, so drift is not corrected."
    else:
        used = "No zero reading was subtracted."
    return [*sentences, used]
