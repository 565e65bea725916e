import gc
import json
import os
import shutil
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import settings
from other_program import OtherProgram
from support import ROOT
from typer.testing import CliRunner

from icetank.cli.main import app
from icetank.gui.launch import missing_library
from icetank.hardware_sims import create_simulated_campaign

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# No test, and no process that it starts, asks the real desktop to stay awake.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"

try:
    import_module("PySide6.QtWidgets")
except ImportError as error:
    collect_ignore_glob = ["gui/test_gui*.py"]
    NO_QT = f"The app's tests are skipped. {missing_library(str(error))}"
else:
    pytest_plugins = ["pytestqt.plugin"]
    NO_QT = ""


REAL_TIME = (
    "test_accidents",
    "test_console",
    "test_crashes",
    "test_drivers",
    "test_instrument_habits",
    "test_other_servers",
    "test_gui",
    "test_gui_record",
    "test_gui_trial_live",
    "test_trial_live",
    "test_quiet_errors",
    "test_calibration",
    "test_recorder",
    "test_keep_awake",
)


def needs_demo(item):
    return "demo" in item.fixturenames or item.get_closest_marker("demo") is not None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the slow tests, and put each test in a group that one process runs in order.

    Tests that wait on the clock never run at the same time. The tests of a file stay together, and
    so do those of the demo, so that each shared fixture is made once.
    """
    for item in items:
        if item.path.parent.name == "system" or needs_demo(item):
            item.add_marker(pytest.mark.slow)
        if item.path.stem in REAL_TIME:
            group = "clock"
        elif needs_demo(item):
            group = "demo"
        else:
            group = item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_collection_finish():
    # With its default settings, the garbage collector takes up to a fifth of the tests' time.
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_terminal_summary(terminalreporter):
    if NO_QT:
        terminalreporter.write_line(NO_QT, yellow=True)


settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        folder = str(tmp_path_factory.mktemp("cache"))
        for name in ("XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            patch.setenv(name, folder)
        yield


class CommandLine:
    def __call__(self, *arguments, status=0):
        result = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)

    def error(self, *arguments):
        result = self(*arguments, status=2)
        assert result.stdout == ""
        return result.stderr


@pytest.fixture(scope="session")
def cli():
    return CommandLine()


@pytest.fixture(scope="session")
def public_data():
    folder = Path(os.environ.get("ICETANK_PUBLIC_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("other people's data files are absent; set ICETANK_PUBLIC_DATA")
    return folder


@pytest.fixture
def simulated(tmp_path):
    """A campaign for the virtual tank, with no run yet."""
    return create_simulated_campaign(tmp_path / "tank", rate=200).folder


@pytest.fixture
def bench(simulated):
    """The simulated instruments, running."""
    from rigs import bench_for

    with bench_for(simulated) as bench:
        yield bench


@pytest.fixture
def other_program():
    """Holds files open until the end of the test."""
    yield (program := OtherProgram())
    program.release()


@pytest.fixture
def sample(tmp_path):
    """A copy of the recorded sample campaign."""
    source = ROOT / "sample_runs" / "virtual_tank"
    derived = shutil.ignore_patterns("report", "checksums.txt")
    return shutil.copytree(source, tmp_path / "sample", ignore=derived)


@pytest.fixture
def case(tmp_path):
    """A copy of one of the campaigns in tests/cases."""
    return lambda name: shutil.copytree(ROOT / "tests" / "cases" / name, tmp_path / name)


@pytest.fixture(scope="session")
def demo(tmp_path_factory, cli):
    """The demo's folder, and what it printed."""
    folder = tmp_path_factory.mktemp("demo")
    return folder, cli.json("demo", folder)
