import pytest


@pytest.fixture
def operator(qtbot, tmp_path, monkeypatch):
    from app_operator import Operator, recorders  # needs Qt, which a server may lack

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("ICETANK_TEST", str(tmp_path))
    yield (operator := Operator(qtbot, tmp_path))
    for window in operator.windows:
        window.ask_about_run, window.may_drop_edits = lambda: "stop", lambda: True
        window.close()
        window.deleteLater()
    try:
        operator.until(lambda: not recorders(tmp_path))  # nothing is left running
    finally:
        for process in recorders(tmp_path):
            process.kill()
