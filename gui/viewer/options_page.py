"""The viewer's page for saying how a file is to be read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from PySide6.QtWidgets import QFormLayout, QFrame

from ...records.base.file_options import FileOptions
from ...records.base.validation import validate
from ...records.formats.first_lines import FirstLines
from ...records.schema.mapping import column_keys
from ...records.schema.run_overrides import RunOverrides
from ..common.theme import Theme
from ..common.widgets import button, column, label, row, scrolling
from ..setup.line_picker import LinePicker
from ..setup.mapping_form import MappingForm


@dataclass(frozen=True)
class Reading:
    """What to open, and how. `campaign` is the folder of the campaign that the run belongs to."""

    path: Path
    columns: Sequence[str] = ()
    options: FileOptions = field(default_factory=FileOptions)
    campaign: Path | None = None


class OptionsPage(QFrame):
    """The reading options of the Import tab, beside the file's first lines."""

    def __init__(self, read: Callable[[], None]) -> None:
        super().__init__()
        self.form, self.lines = MappingForm(), LinePicker()
        layout = self.form.layout()
        assert isinstance(layout, QFormLayout)
        for key, box in self.form.overrides.items():
            layout.setRowVisible(box, key in vars(FileOptions()))
        self.lines.picked.connect(self.form.set_line)
        self.lines.cleared.connect(self.form.clear_lines)
        self.problem = label("", wrap=True)
        self.read = button("Read the file", read, primary=True)
        left = scrolling(self.form)
        left.setFixedWidth(400)
        right = column(label("First lines", "title"), (self.lines, 1), self.problem)
        self.setLayout(row(column((left, 1), self.read), (right, 1)))

    def set_reading(self, reading: Reading) -> None:
        given = {key: value for key, value in vars(reading.options).items() if value is not None}
        self.form.set_keys(given | {"columns": column_keys(reading.columns)})

    def show_file(self, lines: FirstLines, channels: Sequence[str], theme: Theme) -> None:
        self.lines.show_lines(lines, theme)
        self.form.offer(channels, {})

    def chosen(self) -> tuple[list[str], FileOptions]:
        """The columns and the options. An error marks the box that it is about."""
        keys = self.form.checked_keys()
        columns = [f"{name}={source}" for name, source in keys.pop("columns", {}).items()]
        return columns, validate(RunOverrides, keys, "The options").file_options
