"""Which shafts a file or a table has, from names such as `thrust_port`."""

import re
from collections.abc import Iterable

from ...records.base.quantities import name_key
from ...records.dataset import Dataset

_NOT_A_SHAFT = re.compile(r"(^|_)(u95|std|min|max|coefficient|ratio)$")


def shaft_suffixes(names: Iterable[str], *quantities: str) -> list[str]:
    """Return a suffix such as "_port" for each shaft that has all of these quantities."""
    keys = list(dict.fromkeys(map(name_key, names)))
    found = (key.removeprefix(quantities[0]) for key in keys if key.startswith(f"{quantities[0]}_"))
    return [
        suffix
        for suffix in found
        if re.fullmatch(r"\w+", suffix)
        and not _NOT_A_SHAFT.search(suffix)
        and all(quantity + suffix in keys for quantity in quantities)
    ]


def channel_suffixes(data: Dataset, *quantities: str) -> list[str]:
    """Return the shafts' suffixes in a file, or [""] if its channels have no suffix."""
    # The first shaft gives the main load, so a derived channel has the place of its first input.
    places = {c: (c.formula and c.lineage()[0].number) or n for n, c in enumerate(data.channels, 1)}
    channels = sorted(data.channels, key=places.__getitem__)
    suffixes = shaft_suffixes((c.role or c.name for c in channels), *quantities)
    if not suffixes and all(data.find(quantity) for quantity in quantities):
        return [""]
    return suffixes
