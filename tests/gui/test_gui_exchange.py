"""Importing and exporting in the app."""

from types import SimpleNamespace

import foreign
import pytest
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QLabel
from pytest import approx
from support import write

from icetank.gui.setup.mapping_form import with_box_names
from icetank.gui.window import MainWindow
from icetank.records import Campaign, read_file
from icetank.records.schema.mapping import load_mapping


@pytest.fixture
def window(qtbot, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    window = MainWindow(QSettings(str(tmp_path / "app.ini"), QSettings.Format.IniFormat))
    window.resume(Campaign.create(tmp_path / "c").folder)
    yield window
    window.close()
    window.deleteLater()


def test_old_runs_are_previewed_imported_and_exported(window, qtbot, tmp_path, monkeypatch):
    tab, old = window.setup.old_runs, foreign.old_runs(tmp_path / "old")

    def settle():
        qtbot.waitUntil(lambda: not tab.busy, timeout=30_000)

    tab.folder.setText(str(old))
    settle()
    assert not tab.start.isEnabled() and "the box Tow force" in tab.notes.toPlainText()
    assert tab.form.sources["speed"].findText("Wagen") > 0

    tab.form.sources["speed"].setEditText("Wagen")
    tab.form.sources["tow_force"].setEditText("F außen + F innen")
    tab.form.overrides["zero"].setEditText("0:3")
    tab.form.overrides["condition"].setEditText("open_water")
    settle()
    read_as = [tab.channels.text(number, 6) for number in range(4)]
    assert read_as == ["time", "speed", "tow_force", "tow_force"]
    assert tab.start.text() == "Import 3 files"
    tab.pattern.setText("V*")
    assert not tab.start.isEnabled()  # until the preview has caught up
    settle()
    tab.start.click()
    settle()
    assert sorted(window.state.runs) == ["V1", "V2", "V3"] and not tab.start.isEnabled()

    names = iter([tmp_path / "m.toml", tmp_path / "results"])
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(next(names)), ""))
    tab.save.click()
    assert load_mapping(tmp_path / "m.toml").zero == (0, 3)
    window.setup.export.start.click()
    settle()
    loads = sorted(read_file(tmp_path / "results.xlsx").numbers("resistance"))
    assert loads == approx([98.0665, 196.133, 294.1995], abs=0.05)


def test_the_header_is_chosen_by_clicking_on_a_files_first_lines(window, qtbot, tmp_path):
    tab, picker = window.setup.old_runs, window.setup.old_runs.lines
    rows = "".join(f"{n / 10},{n % 2}\n" for n in range(30))
    write(tmp_path / "old/a.csv", f'"Run 7\ntime,tow_force\ns,kN\n{rows}')

    def click(role, line):
        picker.roles[role].click()
        picker.table.cellClicked.emit(line - 1, 2)
        qtbot.waitUntil(lambda: not tab.busy, timeout=30_000)

    tab.folder.setText(str(tmp_path / "old"))
    qtbot.waitUntil(lambda: not tab.busy, timeout=30_000)
    assert not tab.start.isEnabled() and tab.views.currentWidget() is picker
    assert picker.table.text(1, 2) == "time,tow_force"
    click("header_line", 2)
    assert [picker.table.text(n, 1) for n in range(4)] == ["", "Header", "Units", "First data"]
    assert tab.start.isEnabled() and tab.form.keys() == {"header_line": 2}
    picker.detect.click()
    assert tab.form.keys() == {}


def test_a_loaded_mapping_loses_no_key_and_its_markup_stays_text(window):
    form = window.setup.old_runs.form
    columns = {"tow_force": "<b>F</b>: 1:kgf", "time": "t: s.", "thrust_<i>": "3"}
    keys = {"columns": columns, "zero": (0, 2), "tare": {"tow_force": "4 N"}, "decimal": "comma"}
    keys |= {"units_line": 0, "header_line": {"*": 3, "a b.csv": 4}}
    form.set_keys(keys)
    assert form.keys() == keys and form.units["tow_force"].text() == "kgf"
    (shown,) = (label for label in form.findChildren(QLabel) if "<i>" in label.text())
    assert shown.textFormat() == Qt.TextFormat.PlainText


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Name it with --column tow_force=SOURCE.", "Name it with the box Tow force."),
        ("Read F as tow_force. --column changes it.", "Read F as tow_force. This form changes it."),
        ("Use --decimal comma or --decimal point.", "Use the box Decimal mark: comma or point."),
    ],
)
def test_a_message_names_the_forms_boxes_in_place_of_options(message, shown):
    assert with_box_names(message) == shown


def test_a_name_that_no_font_can_draw_is_reported(window, tmp_path, monkeypatch):
    monkeypatch.setattr(
        window, "fontMetrics", lambda: SimpleNamespace(inFontUcs4=lambda code: code < 0x3000)
    )
    folder = Campaign.create(tmp_path / "other").folder
    write(folder / "campaign.toml", 'format = 1\nname = "Лёд 氷"\n')
    window.open_campaign(folder, "Record")
    assert 'No installed font has the characters "氷"' in window.messages.text.text()
