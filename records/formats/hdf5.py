"""HDF5 files, which include those of netCDF 4, read with h5py."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..base import limits
from ..base.file_options import FileOptions
from ..base.notices import Notice
from ..dataset import Dataset
from .variables import Variable, dataset_of

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DEEPEST = 16
_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def is_hdf5(head: bytes) -> bool:
    """A program may put a block of its own in front, whose size is a power of two."""
    return any(head.startswith(_SIGNATURE, at) for at in (0, 512, 1024, 2048, 4096, 8192))


def read_hdf5(path: Path, options: FileOptions) -> Dataset:
    import h5py

    warnings: list[Notice] = []
    seen: set[Any] = set()
    total = 0

    def walk(group: Any, above: tuple[Mapping[str, Any], ...]) -> Iterator[Variable]:
        nonlocal total
        if len(above) > _DEEPEST:
            raise limits.damaged(path, "its groups are nested too deeply")
        above = (_attributes(group), *above)
        for name in group:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.SoftLink):
                continue  # it is another name for something that is read under its own
            node = group[name] if isinstance(link, h5py.HardLink) else None
            is_array = isinstance(node, h5py.Dataset)
            if node is None or (is_array and (node.external or node.is_virtual)):
                message = f'{path}: "{name}" is stored in another file, and is left out.'
                warnings.append(Notice("variable-not-read", message))
            elif isinstance(node, h5py.Group) and node.id not in seen:
                seen.add(node.id)
                yield from walk(node, above)
            elif is_array and node.shape is not None:
                attributes = _attributes(node)
                if _ONLY_A_DIMENSION in str(attributes.get("NAME")):
                    continue
                total += math.prod(node.shape) * max(node.dtype.itemsize // 8, 1)
                limits.require_within(path, total, limits.VALUES, "values")
                is_netcdf = "_NCProperties" in above[-1] or "_Netcdf4Dimid" in attributes
                values = _filled_up(node) if is_netcdf and node.ndim else np.asarray(node[()])
                yield Variable(group.name.strip("/"), name, values, attributes, above, is_netcdf)

    with limits.reporting_damage(path), path.open("rb") as stream, h5py.File(stream, "r") as file:
        return dataset_of(path, list(walk(file, ())), options, warnings)


def _filled_up(node: Any) -> np.ndarray:
    """netCDF does not store the end of a variable that was written less far than the others."""
    values, scales = node[()], node.dims[0]
    if node.maxshape[0] is not None or not len(scales) or values.dtype.kind not in "fiu":
        return values
    users = scales[0].attrs.get("REFERENCE_LIST", [])
    length = max(
        [len(scales[0]), len(values), *(node.file[user].shape[axis] for user, axis in users)]
    )
    limits.require_within(node.name, length * math.prod(values.shape[1:]), limits.VALUES, "values")
    return np.concatenate(
        [values, np.full((length - len(values), *values.shape[1:]), node.fillvalue)]
    )


def _attributes(node: Any) -> dict[str, Any]:
    found = {}
    for key in node.attrs:
        if key not in ("DIMENSION_LIST", "REFERENCE_LIST"):
            with suppress(TypeError):  # NumPy has no type for some attributes
                found[key] = node.attrs[key]
    return found
