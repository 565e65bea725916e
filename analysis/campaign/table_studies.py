"""The resistance studies of one table of means, with no campaign."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...records.base.file_options import FileOptions
from ...records.base.notices import Notice
from ...records.schema.campaign_settings import CampaignSettings
from ..core.configuration import Configuration, chosen, configurations_in
from ..core.points_table import read_points
from ..propulsion.study import PropulsionStudy
from ..propulsion.table import read_steps, with_towed_steps
from ..propulsion.under_power import with_propelled
from ..resistance.study import ResistanceStudy


def table_studies(
    path: Path,
    columns: Sequence[str],
    options: FileOptions,
    settings: CampaignSettings,
    *,
    direction: str | None,
    variant: str | None,
    propelled: bool,
) -> dict[Configuration, ResistanceStudy]:
    """One study for each direction and variant that is asked for, or else for all of them.

    With `propelled`, rows under power give the resistance that their thrust implies.
    """
    warnings: list[Notice] = []
    points, steps = read_points(path, columns, warnings, options=options), pd.DataFrame()
    if propelled and "under_power" in points and points["under_power"].to_numpy().any():
        steps = read_steps(path, columns, warnings := [], options=options)
        points = with_towed_steps(points.iloc[:0], steps)
    studies = {}
    for each in chosen(configurations_in([points, steps]), direction, variant):
        own = list(warnings)
        towed = ResistanceStudy(each.rows_of(points, own), settings, warnings=own)
        tests = PropulsionStudy(settings, towed, pd.DataFrame(), each.rows_of(steps, own))
        studies[each] = with_propelled(tests)
    return studies
