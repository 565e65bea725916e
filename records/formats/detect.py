"""Detecting a file's format from its content, and calling the reader for that format."""

from contextlib import suppress
from pathlib import Path

from ..base import limits
from ..base.errors import IcetankError
from ..base.file_options import FileOptions, StatedLines
from ..base.notices import Notice
from ..base.text import IrregularText, read_utf8, stream_utf8
from ..dataset import Dataset
from ..tabular.delimited import Text, read_delimited
from ..tdms.run_reader import read_tdms
from . import catman, dewesoft, hdf5, lvm, matlab, mdf, netcdf, qualisys
from .nmea_log import is_nmea, read_nmea

_STREAMED_BYTES = 2_000_000
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_any(path: Path, options: FileOptions) -> Dataset:
    """The file's channels under its own names. Overflow marks are infinite."""
    with path.open("rb") as file:
        head = file.read(16384)
    suffix = path.suffix.lower()
    if not head:
        raise IcetankError(f"{path}: the file is empty. Check that it was copied whole.")
    if head.startswith(b"TDSm") or suffix == ".tdms":
        return read_tdms(path)
    if head.startswith(dewesoft.SIGNATURE) or suffix in dewesoft.SUFFIXES:
        return dewesoft.read_dewesoft(path)
    if head.startswith(WORKBOOKS):
        from .excel import read_workbook

        return read_workbook(path, head, options)
    if head.startswith(b"PAR1") and b"\0" in head:
        from .parquet import read_parquet

        return read_parquet(path, options)
    if (head.startswith(b"MATLAB") and b"\0" in head[:128]) or (suffix == ".mat" and 0 in head[:4]):
        return matlab.read_matlab(path, head, options)
    if hdf5.is_hdf5(head):
        return hdf5.read_hdf5(path, options)
    if head.startswith(netcdf.SIGNATURES):
        return netcdf.read_netcdf(path, head, options)
    if head.startswith(mdf.SIGNATURES) and b"\0" in head[:64]:
        return mdf.read_mdf(path, head)
    if catman.is_catman_binary(head):
        return catman.read_catman_binary(path)
    if is_nmea(head):
        limits.require_within(path, path.stat().st_size, limits.TEXT_BYTES, "bytes of text")
        return read_nmea(path)
    if path.stat().st_size > _STREAMED_BYTES:
        with suppress(IrregularText), path.open("rb") as file:
            warnings: list[Notice] = []
            start, rest = stream_utf8(path, file, warnings, options.encoding)
            return _text(path, Text(start, rest), options, warnings)
    warnings = []
    return _text(path, Text(read_utf8(path, warnings, options.encoding)), options, warnings)


def _text(path: Path, text: Text, options: FileOptions, warnings: list[Notice]) -> Dataset:
    if StatedLines.of(path, options):
        return read_delimited(path, text, options, warnings)
    if qualisys.is_qualisys(text.content):
        return qualisys.read_qualisys(path, text, options, warnings)
    if text.content.startswith(lvm.SIGNATURE):
        if text.rest:
            raise IrregularText
        return lvm.read_lvm(path, text.content.decode("utf-8"), warnings)
    if text.content.startswith(catman.ASCII_SIGNATURE):
        return catman.read_catman_ascii(path, text, options, warnings)
    return read_delimited(path, text, options, warnings)
