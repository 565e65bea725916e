"""Starts the app, or says what must be installed before it can start."""

import ctypes
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ..records.base.errors import IcetankError
from ..records.base.file_options import FileOptions
from ..records.trial.folder import is_trial
from .screen_scale import fit_to_screen

if TYPE_CHECKING:
    from PySide6.QtCore import QCoreApplication

# Debian's and Ubuntu's packages, where the name does not follow from the library's.
_PACKAGES = {
    "libglib-2.0": "libglib2.0-0",
    "libgthread-2.0": "libglib2.0-0",
    "libdbus-1": "libdbus-1-3",
    "libX11": "libx11-6",
}


def missing_library(message: str) -> IcetankError:
    """Return an error that names the package to install, given the system loader's message.

    The loader reports the missing library only as text, so its name is taken from that text.
    """
    match = re.search(r"(lib[\w.+-]+?)\.so\.(\d+): cannot open", message)
    if not match:
        return IcetankError(f"Qt cannot be loaded ({message}). Install icetank again.")
    name, version = match.groups()
    separator = "-" if name[-1].isdigit() else ""
    package = _PACKAGES.get(name, f"{name.lower()}{separator}{version}")
    return IcetankError(
        f"The app needs the system library {name}.so.{version}. On Debian or Ubuntu, run: "
        f"sudo apt install {package}. The other icetank commands work without it."
    )


def _check_display(qt_folder: Path) -> None:
    """Raise an error if the display or its libraries are missing, before Qt aborts the process."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if not sys.platform.startswith("linux") or platform not in ("", "xcb"):
        return
    if not platform and os.environ.get("WAYLAND_DISPLAY"):
        return
    if not os.environ.get("DISPLAY"):
        raise IcetankError(
            "There is no display. Run the app on a desktop, or use `icetank record`."
        )
    if (plugin := qt_folder / "Qt/plugins/platforms/libqxcb.so").exists():
        ctypes.CDLL(str(plugin))


def _application() -> "QCoreApplication":
    try:
        import PySide6
        from PySide6.QtWidgets import QApplication

        _check_display(Path(PySide6.__file__).parent)
        import_module(".common.widgets", __package__)  # which loads the rest of Qt
    except (ImportError, OSError) as error:
        raise missing_library(str(error)) from None
    if running := QApplication.instance():
        return running
    fit_to_screen()
    return QApplication(["icetank"])


def launch_viewer(path: Path | None, columns: Sequence[str], options: FileOptions) -> int:
    app = _application()
    from .viewer.window import open_viewer

    sys.excepthook = open_viewer(path, columns=columns, options=options).show_crash
    return app.exec()


def launch(folder: Path | None) -> int:
    app = _application()
    from .trial.window import TrialWindow
    from .window import MainWindow

    window = TrialWindow(folder) if folder and is_trial(folder) else MainWindow()
    sys.excepthook = window.show_crash
    window.show()
    if isinstance(window, MainWindow):
        window.resume(folder)
    return app.exec()
