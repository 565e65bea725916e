"""Classic netCDF files, read with SciPy. Those of netCDF 4 are HDF5 files."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ..base import limits
from ..base.errors import IcetankError
from ..base.file_options import FileOptions
from ..dataset import Dataset
from .variables import Variable, dataset_of

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")


class _Checked(io.BytesIO):
    """SciPy believes every length in the file, so a read past its end is stopped here."""

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if size is not None and len(data) != size:
            raise EOFError(f"{size:,} bytes should follow, and {len(data):,} do")
        return data


def read_netcdf(path: Path, head: bytes, options: FileOptions) -> Dataset:
    from scipy.io import netcdf_file

    if head.startswith(SIGNATURES[2]):
        raise IcetankError(
            f"{path}: netCDF's format CDF-5 cannot be read. Convert it with: nccopy -k nc4 OLD NEW"
        )
    limits.require_within(path, path.stat().st_size, limits.UNPACKED_BYTES, "bytes")
    with limits.reporting_damage(path), netcdf_file(_Checked(path.read_bytes())) as opened:
        file: Any = opened
        variables = [
            Variable("", name, np.array(each.data), each._attributes, [file._attributes], True)
            for name, each in file.variables.items()
        ]
        return dataset_of(path, variables, options, [])
