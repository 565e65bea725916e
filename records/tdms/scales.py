"""NI's scales in another program's TDMS channels, including those that npTDMS lacks."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from nptdms.scaling import get_scaling

from .time_axis import Change

_TYPE = re.compile(r"NI_Scale\[(\d+)\]_Scale_Type")
_RAW_DATA = 0xFFFFFFFF


@dataclass(frozen=True)
class _Reciprocal:
    input_source: int

    def scale(self, data: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):  # the infinity is later reported as no reading
            return 1 / data.astype(np.float64)


def scaled_samples(
    path: Path, source: Any, above: list[Any], stated: list[Change]
) -> tuple[np.ndarray, str]:
    """The channel's samples, and the reason why they cannot be used, if there is one.

    `above` has the properties of its group and its file, which may hold its scales.
    """
    scales = [
        {key: value for key, value in properties.items() if key.startswith(("NI_Scale[", "unit_"))}
        for _, properties in stated
    ]
    remedy = "Export it with its scale applied, from the program that wrote it."
    if any(each != scales[0] for each in scales):
        problem = f'{path}: "{source.name}" changes its scale or its unit within the file. {remedy}'
        return np.full(len(source), np.nan), problem
    for properties in (source.properties, *above):
        types = {int(m[1]): properties[key] for key in properties if (m := _TYPE.fullmatch(key))}
        if (
            not types
            or properties.get("NI_Scaling_Status") == "scaled"
            or properties.get("NI_Number_Of_Scales") == 0
        ):
            continue
        reciprocal = [number for number, kind in types.items() if kind == "Reciprocal"]
        # npTDMS builds the chain of scales with a neutral one in the place of each reciprocal.
        neutral = {f"NI_Scale[{number}]_Scale_Type": "AdvancedAPI" for number in reciprocal}
        chain: Any = get_scaling(dict(properties) | neutral, {}, {})
        if chain is None:
            kinds = ", ".join(map(str, types.values()))
            problem = f'{path}: "{source.name}" has a scale that is not known ({kinds}). {remedy}'
            return np.full(len(source), np.nan), problem
        if reciprocal and len(source):
            for number in reciprocal:
                key = f"NI_Scale[{number}]_Reciprocal_Input_Source"
                chain.scalings[number] = _Reciprocal(properties.get(key, _RAW_DATA))
            return chain.scale(source._raw_data), ""
        break
    return source[:], ""
