"""Reading text files in any encoding, and writing files safely."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from . import limits
from .errors import IcetankError
from .notices import Notice

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Unicode's NFKC normalisation is not used, because it would also turn 10³ into 103.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "−–‐\u00a0\u2009\u202f\u3000【】〔〕", "---    [][]"
)
# Two kana or common kanji in a row, or a sign such as ℃ whose first byte no Western text has.
_JAPANESE = re.compile(
    rb"[\x81-\x84\x88-\x98][\x40-\xfc][\x81-\x84\x88-\x98]|[\x81-\x83\x8d\x8f\x90]"
)
# A single kanji, or a unit such as ㎜, whose first byte is a sign in Windows-1252 that no writer
# would put there: a bullet or a dagger before a letter, or a closing quotation mark or a dash at
# the start of a word or between a digit and a letter.
_MISPLACED_SIGN = re.compile(
    rb"[\x86-\x88\x8b\x95\x98\x9b][\x40-\xfc]|[\x89\x94\x99][A-Za-z\x80-\xfc]"
    rb"|(?<![A-Za-z\xc0-\xff])[\x92\x96\x97][\x40-\xfc]|\x91[^\x92\n]*$|\x93[^\x94\n]*$",
    re.MULTILINE,
)
_BLOCK = 1 << 18


class IrregularText(Exception):
    """The fast reader cannot handle this text, so it must be read line by line."""


def unreadable(path: Path, error: OSError) -> IcetankError:
    """The error to raise for a file that the operating system could not open."""
    if path.is_dir():
        return IcetankError(f"{path}: this is a folder. Name a file in it.")
    if isinstance(error, FileNotFoundError):
        return IcetankError(f"{path}: there is no such file. Check the name and the folder.")
    return IcetankError(f"{path}: {error.strerror}. Close other programs that use the file.")


def narrow(text: str) -> str:
    """The text with full-width characters, typographic minuses and special spaces as ASCII."""
    return text if text.isascii() else text.translate(_NARROW)


def composed(text: str) -> str:
    """The text with accents joined to their letters, as all systems except macOS store them."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark or UTF-16's zero bytes show, or None."""
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None):
        return marked
    even, odd = data[:400:2], data[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) > 1 and 10 * low.count(0) < len(low):
            return name
    return None


def decode(data: bytes) -> tuple[str, str]:
    """The decoded text, and the name of the guessed encoding ("" for valid UTF-8)."""
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8"), ""
    text = data.decode("utf-8", "surrogateescape")
    stray = len(data) - len(text.encode("utf-8", "ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * stray:
        repaired = re.sub(
            "[\udc80-\udcff]", lambda byte: _western(bytes([ord(byte[0]) & 0xFF])), text
        )
        return repaired, "UTF-8 with some Windows-1252"
    if _JAPANESE.search(data) or _MISPLACED_SIGN.search(data):
        with suppress(UnicodeDecodeError):
            return data.decode("cp932"), "Shift-JIS"
    return _western(data), "Windows-1252"


def _western(data: bytes) -> str:
    return data.decode("cp1252", errors="replace")


def read_utf8(path: Path, warnings: list[Notice], encoding: str | None = None) -> bytes:
    """The file's text in UTF-8, with "\\n" line ends. A guessed encoding adds to `warnings`."""
    try:
        with path.open("rb") as file:
            encoding = _checked_encoding(path, file.read(4 * limits.LINE_BYTES + 4), encoding)
        data = path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None
    return _normalised(path, data, encoding, warnings)


def stream_utf8(
    path: Path, file: BinaryIO, warnings: list[Notice], encoding: str | None
) -> tuple[bytes, Iterator[bytes]]:
    """The start of a long text as `read_utf8` gives it, and the rest in blocks of whole lines.

    The rest must be plain ASCII, as rows of numbers are. Otherwise `IrregularText` is raised.
    """

    def block(size: int) -> bytes:
        data, end = file.read(size), file.readline(limits.LINE_BYTES - size)
        if len(end) == limits.LINE_BYTES - size:
            raise IrregularText
        return data + end

    def rest() -> Iterator[bytes]:
        while data := block(_BLOCK):
            if not data.isascii() or b"\0" in data or data.endswith(b"\x1a"):
                raise IrregularText
            yield data

    head = block(2 * _BLOCK)
    encoding = _checked_encoding(path, head, encoding)
    if b"\0" in head:
        raise IrregularText
    return _normalised(path, head, encoding, warnings), rest()


def _checked_encoding(path: Path, head: bytes, encoding: str | None) -> str | None:
    limits.require_within(path, path.stat().st_size, limits.TEXT_BYTES, "bytes of text")
    encoding = unicode_encoding(head) or encoding
    _require_text(path, head if encoding is None else b"")
    if b"\n" not in head and b"\r" not in head:
        limits.require_within(path, len(head) // 4, limits.LINE_BYTES, "or more bytes in line 1")
    return encoding


def _normalised(path: Path, data: bytes, encoding: str | None, warnings: list[Notice]) -> bytes:
    data = _as_utf8(path, data, encoding, warnings)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.endswith(b"\0"):
        message = f"{path}: it ends in zero bytes, as after a power cut. Check its last line."
        warnings.append(Notice("file-cut-short", message))
    data = data.rstrip(b"\0").removesuffix(b"\x1a")
    if (zero := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise IcetankError(f"{path}, line {line}: there is a zero byte in the text. Remove it.")
    _require_short_lines(path, data)
    return data


def _require_text(path: Path, head: bytes) -> None:
    if len(re.findall(rb"[\x00\x01\x04-\x08]", head.rstrip(b"\0")[:1024])) > 2:
        raise IcetankError(
            f"{path}: this is not text, nor TDMS, catman, Dewesoft, MATLAB, HDF5, netCDF, MDF, "
            "Excel or Parquet. Export it as one of these from the program that made it."
        )


def _as_utf8(path: Path, data: bytes, encoding: str | None, warnings: list[Notice]) -> bytes:
    if encoding in (None, "utf-8-sig"):
        data = data.removeprefix(codecs.BOM_UTF8)
        if data.isascii():
            return data
        text, guess = decode(data)
        if guess:
            message = (
                f"{path}: it is not UTF-8, so it was read as {guess}. If names or units look "
                "wrong, give --encoding, or save it as UTF-8."
            )
            warnings.append(Notice("encoding-guessed", message))
    else:
        try:
            text = data.decode(encoding or "")
        except LookupError:
            raise IcetankError(
                f'"{encoding}" is not an encoding. Give --encoding such as cp1251 or shift_jis.'
            ) from None
        except UnicodeError as error:
            raise IcetankError(
                f"{path}: it cannot be read as {encoding} ({error}). Check that the file is "
                "complete, and check --encoding if you gave it."
            ) from None
    return composed(text).encode("utf-8", "replace")


def _require_short_lines(path: Path, data: bytes) -> None:
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            line, end = data.count(b"\n", 0, start) + 1, data.find(b"\n", start)
            length = (len(data) if end < 0 else end) - start
            limits.require_within(path, length, limits.LINE_BYTES, f"bytes in line {line}")
        start = end + 1


def read_text(path: Path, warnings: list[Notice]) -> str:
    return read_utf8(path, warnings).decode("utf-8")


def file_name_part(text: str) -> str:
    """The text with only those characters that every system allows in a file name."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:60]
