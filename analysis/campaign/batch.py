"""Reduce many runs. Unchanged ones come from the cache, and the others are reduced in parallel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ...records.base.errors import IcetankError
from ...records.campaign.checksums import sha256_of
from ...records.campaign.folder import Campaign, RunSource
from ...records.schema.review import review_beside
from ..ice.strength import sheet_strength
from ..reduction.loaded_zero import ZeroDecision
from .cache import Cache, digest_of
from .parallel import parallel_map
from .provenance import refusal_of_decisions
from .reduce_run import ReducedRun, reduce_run
from .zeros_across_runs import changed_zero_decisions

Progress = Callable[[int, int], None]
# Marks the cache entry of a run's second reduction. No run's name can contain this character.
_SECOND_PASS = "\0"


def reduce_runs(
    campaign: Campaign,
    sources: Sequence[RunSource],
    columns: Sequence[str] = (),
    *,
    progress: Progress | None = None,
    fresh: bool = False,
    alone: bool = False,
) -> dict[str, ReducedRun | IcetankError]:
    """Each run's reduction, or the error that prevents it, by name. `alone` uses only one core.

    Each run is first reduced by itself. It is reduced again if a comparison with the other runs
    changes the decision on its zeros.
    """
    cache, inputs = Cache(campaign.folder, "runs"), _Inputs(campaign, columns)
    if fresh:
        cache.clear()
    found: dict[str, ReducedRun | IcetankError] = {}
    before = {source.name: inputs.of_file(source) for source in sources}
    for source in sources:
        old = cache.get(source.name)
        if isinstance(old, ReducedRun) and old.key == inputs.key(before[source.name], old.sheet):
            found[source.name] = old
    missing = [source for source in sources if source.name not in found]
    for source, run in parallel_map(partial(_reduced, campaign, columns, {}), missing, alone=alone):
        # A file that changed while it was read, such as a run being recorded, is not cached.
        if not isinstance(run, IcetankError) and before[source.name] == inputs.of_file(source):
            run = replace(run, key=inputs.key(before[source.name], run.sheet))
            cache.put(source.name, run)
        found[source.name] = run
        if progress:
            progress(len(found), len(sources))
    found |= _second_pass(campaign, found, columns, cache, alone=alone)
    found |= refusal_of_decisions(
        campaign, (r for r in found.values() if isinstance(r, ReducedRun))
    )
    if progress and not missing:
        progress(len(found), len(sources))
    return {source.name: found[source.name] for source in sources}


def _second_pass(
    campaign: Campaign,
    results: dict[str, ReducedRun | IcetankError],
    columns: Sequence[str],
    cache: Cache,
    *,
    alone: bool,
) -> dict[str, ReducedRun | IcetankError]:
    """Reduce again the runs whose zeros the comparison changes. These are cached separately."""
    runs = {name: run for name, run in results.items() if not isinstance(run, IcetankError)}
    zero_decisions = changed_zero_decisions(campaign, list(runs.values()))
    keys = {
        name: digest_of(runs[name].key, zero_decision)
        for name, zero_decision in zero_decisions.items()
    }
    found: dict[str, ReducedRun | IcetankError] = {}
    for name, key in keys.items():
        old = cache.get(name + _SECOND_PASS)
        if isinstance(old, ReducedRun) and old.key == key:
            found[name] = old
    missing = [runs[name].source for name in zero_decisions if name not in found]
    work = partial(_reduced, campaign, columns, zero_decisions)
    for source, run in parallel_map(work, missing, alone=alone):
        first = runs[source.name]
        if not isinstance(run, IcetankError) and first.key and run.sha256 == first.sha256:
            run = replace(run, key=keys[source.name])
            cache.put(source.name + _SECOND_PASS, run)
        found[source.name] = run
    return found


def _reduced(
    campaign: Campaign,
    columns: Sequence[str],
    zero_decisions: dict[str, ZeroDecision],
    source: RunSource,
) -> ReducedRun | IcetankError:
    try:
        if zero_decision := zero_decisions.get(source.name):
            run = reduce_run(campaign, source, columns, zero_decision)
        else:
            run = reduce_run(campaign, source, columns)
        return replace(run, sha256=sha256_of(source.path))
    except IcetankError as error:
        return error


class _Inputs:
    """All that `reduce_run` reads. Any new input of it must be added here."""

    def __init__(self, campaign: Campaign, columns: Sequence[str]) -> None:
        self._campaign, self._sheets = campaign, {}
        self._shared = (
            campaign.settings.model_dump(exclude={"report", "adopt"}),
            [*columns],
            campaign.options,
        )
        self._decisions: dict[str, list[object]] = {}
        for decision in campaign.review.decisions:
            self._decisions.setdefault(decision.run, []).append(decision)

    def key(self, of_file: str, sheet: str) -> str:
        if sheet not in self._sheets:
            self._sheets[sheet] = digest_of(self._shared, self._of_sheet(sheet))
        return digest_of(of_file, self._sheets[sheet])

    def of_file(self, source: RunSource) -> str:
        try:
            file = source.path.stat()
            # A run takes its corrected calibrations from the campaign that it lies in.
            corrections = review_beside(source.path, []).for_instruments(source.path.stem)
            test = source.overrides.test and self._campaign.test(source.overrides.test)
        except (OSError, IcetankError) as error:
            return repr(error)
        stamp = (file.st_size, file.st_mtime_ns, file.st_ctime_ns, file.st_ino)
        return repr((stamp, source, corrections, test, self._decisions.get(source.name)))

    def _of_sheet(self, name: str) -> object:
        campaign = self._campaign
        try:
            strength = sheet_strength(campaign, name)
        except IcetankError as error:
            return error
        times = None if strength.times is None else strength.times.tolist()
        thickness = [reading for reading in campaign.ice.thickness if reading.sheet == name]
        measured = (thickness, strength.readings, times, strength.warnings)
        return campaign.sheets.get(name), measured
