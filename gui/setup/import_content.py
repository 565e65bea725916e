"""What the Import tab shows of one file. These functions run outside the window's thread."""

from contextlib import suppress
from dataclasses import dataclass

from ...analysis.reduction.envelope import Envelope
from ...analysis.reduction.summary import ChannelSummary, summarise
from ...records.base.errors import IcetankError
from ...records.base.validation import validate
from ...records.campaign.importing import Candidate, Preview
from ...records.formats.first_lines import FirstLines, first_lines
from ...records.reading.reader import read_file
from ...records.schema.run_overrides import RunOverrides


@dataclass(frozen=True, eq=False)
class Content:
    """One file's first lines and own channels, and its load as read with the mapping."""

    channels: list[ChannelSummary]
    load: Envelope | None
    lines: FirstLines


def content_of(preview: Preview, file: Candidate) -> Content:
    overrides = preview.campaign.default_overrides.overridden_by(
        validate(RunOverrides, preview.keys, "The mapping")
    )
    lines = first_lines(file.path, overrides.file_options)
    try:
        channels = summarise(read_file(file.path, (), overrides.file_options), None, None)
        data = (
            None
            if file.error
            else read_file(file.path, overrides.column_options(), overrides.file_options)
        )
    except IcetankError:
        return Content([], None, lines)  # the preview already shows the error
    name = next((name for name in ("resistance", "tow_force") if name in file.mapped), None)
    return Content(channels, Envelope.of(data.signal(name)) if data and name else None, lines)


@dataclass(frozen=True)
class Example:
    """The index of the file that stands for the folder, and the names of its channels."""

    index: int
    channels: list[str]


def example_of(preview: Preview) -> Example:
    """The first file that can be imported, or else the first readable one that may be a run."""

    def size_of(file: Candidate) -> int:
        with suppress(OSError):
            return file.path.stat().st_size
        return 0

    sizes = [size_of(file) for file in preview.files]
    # Notes and lists of runs are much smaller than the runs beside them.
    small = max(sizes, default=0) / 20
    ranks = [
        (bool(file.error), bool(file.error) and size < small)
        for file, size in zip(preview.files, sizes, strict=True)
    ]
    for index in sorted(range(len(ranks)), key=ranks.__getitem__):
        with suppress(IcetankError):
            channels = content_of(preview, preview.files[index]).channels
            if any(channel.samples > 1 for channel in channels):
                return Example(index, [channel.name for channel in channels])
    return Example(0, [])
