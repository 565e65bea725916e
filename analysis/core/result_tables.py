"""Writing a table of results with its units."""

import re
from pathlib import Path

import pandas as pd

from ...records.base.quantities import SI_UNITS, quantity_of
from ...records.tabular.delimited import write_table

_UNITS = {"power": "W", "net_thrust": "N", "acceleration": "m/s²", "start": "s", "end": "s"}
_VARIANT = re.compile(r"(_no_interaction|_u95|_std|_low|_high|_start|_end)+$")


def unit_of(name: str) -> str | None:
    """Return the SI unit of a column, from its quantity: `power_no_interaction_u95` is in W."""
    base = _VARIANT.sub("", name)
    return _UNITS.get(base) or SI_UNITS.get(quantity_of(base) or "")


def save_results(path: Path, table: pd.DataFrame) -> Path:
    def header(name: str) -> str:
        return f"{name} [{unit}]" if (unit := unit_of(name)) else name

    write_table(path, [header(name) for name in table.columns], table.itertuples(index=False))
    return path
