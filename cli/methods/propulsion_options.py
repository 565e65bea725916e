"""Opening a campaign or tables for the propulsion commands, and applying their options."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.file_options import FileReader
from ..common.model_options import with_options
from ..common.reducing import reduce_with_progress

if TYPE_CHECKING:
    from ...analysis.campaign.pipeline import Reduction
    from ...analysis.propulsion.study import PropulsionStudy
    from ...records.base.notices import Notice


@dataclass(frozen=True, eq=False)
class Opened:
    study: "PropulsionStudy"
    reduction: "Reduction | None"
    simulated: bool
    warnings: list["Notice"]


@contextmanager
def remedies_for_tables(pot: Path | None, friction: Path | None) -> Iterator[None]:
    """Correct an error that offers --column for a table which that option does not reach."""
    from ...records.base.errors import IcetankError

    def is_about(table: Path | None, message: str) -> bool:
        return table is not None and message.startswith((str(table), f"{table.name},"))

    try:
        yield
    except IcetankError as error:
        if is_about(pot, message := str(error)):
            raise IcetankError(message.replace("--column", "--pot-column")) from None
        if is_about(friction, message) and "--column" in message:
            remedy = "For the friction table, change the header instead."
            raise IcetankError(f"{message} {remedy}") from None
        raise


def open_propulsion(
    source: Path,
    reader: FileReader,
    *,
    part: str,
    pot: Path | None = None,
    pot_columns: list[str] | None = None,
    hub: Path | None = None,
    friction: Path | None = None,
    shafts: float | None = None,
    identity: str | None = None,
    scale: str | None = None,
    direction: str | None = None,
    variant: str | None = None,
    **options: str | None,
) -> Opened:
    """Open a campaign or a table. `part` says what a table holds: "pot" or "propulsion"."""
    import pandas as pd

    from ...analysis.core.configuration import chosen, configurations_in, others_warning
    from ...analysis.core.shafts import shaft_suffixes
    from ...analysis.propulsion.study import PropulsionStudy
    from ...analysis.propulsion.table import need, read_steps
    from ...analysis.resistance.study import ResistanceStudy
    from ...records.base.errors import IcetankError
    from ...records.base.validation import SETTINGS_FORMAT
    from ...records.schema.campaign_settings import CampaignSettings
    from ...records.schema.kinds import HUB, kinds_without_hull

    warnings: list[Notice] = []
    reduction, simulated = None, False
    if source.is_dir():
        if scale:
            raise IcetankError("A campaign's scale is set in its campaign.toml. Drop --scale.")
        reduction = reduce_with_progress(source, reader)
        wanted = chosen(reduction.configurations, direction, variant)
        reduction = reduction.for_configuration(wanted[0])
        study, simulated = reduction.propulsion, reduction.simulated
        warnings += reduction.warnings
        if part == "propulsion":
            warnings += others_warning(wanted[0], wanted)
    else:
        rows, blank = (
            read_steps(source, reader.columns, warnings, options=reader.options),
            CampaignSettings(format=SETTINGS_FORMAT),
        )
        simulated = "simulated" in rows and bool(rows["simulated"].any())
        # One table may hold both, as a campaign's steps.csv does.
        alone = (
            rows.loc[rows["kind"].isin(kinds_without_hull())] if "kind" in rows else rows.iloc[:0]
        )
        towed = ResistanceStudy(pd.DataFrame(columns=["speed", "resistance"]), blank)
        steps = rows
        if part == "propulsion":
            wanted = chosen(configurations_in([rows]), direction, variant)
            warnings += others_warning(wanted[0], wanted)
            steps = wanted[0].rows_of(rows.drop(index=alone.index), warnings)
        study = PropulsionStudy(blank, towed, rows if part == "pot" else alone, steps)
        shafts = shafts or len(shaft_suffixes(rows.columns, "thrust", "torque")) or None
    if pot:
        study = replace(
            study, pot_rows=read_steps(pot, pot_columns or (), warnings, options=reader.options)
        )
    if hub:
        need(
            tare := read_steps(hub, reader.columns, warnings, options=reader.options),
            "speed",
            "shaft_rate",
            "thrust",
            "torque",
        )
        need(study.pot_rows, "speed", "shaft_rate", "thrust", "torque")
        study = replace(study, pot_rows=pd.concat([study.pot_rows, tare.assign(kind=HUB.name)]))
    if friction:
        study = replace(study, friction=read_steps(friction, (), warnings, options=reader.options))
    if not study.settings.propeller and not options["diameter"]:
        if part == "propulsion" or options["chord"] or "KT" not in study.pot_rows:
            raise IcetankError("Give the model propeller's diameter (--diameter).")
        # A table of coefficients needs no size.
        options["diameter"] = "1"
    given: dict[tuple[str, str], Any] = {
        ("propeller", "count"): shafts,
        ("analysis", "identity"): identity,
    }
    settings = with_options(study.settings, options, scale, given)
    return Opened(study.with_settings(settings), reduction, simulated, warnings)
