"""Run icetank from this checkout with nothing but Python installed.

python run.py demo      any icetank command
python run.py test      the tests; further arguments go to pytest
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = VENV / "icetank-installed"


def install(*, test_tools: bool) -> None:
    """Make .venv and install the pinned versions, unless that is already done."""
    inputs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = {hashlib.sha256(inputs + bytes(ROOT)).hexdigest()}
    if test_tools:
        wanted.add("test-tools")
    if PYTHON.exists() and STAMP.exists() and wanted <= set(STAMP.read_text("ascii").split()):
        return
    what = "icetank and its test tools" if test_tools else "icetank"
    print(f"Installing {what} into .venv (once; this takes a minute or two)...", file=sys.stderr)
    try:
        if not STAMP.exists() or not PYTHON.exists():
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        package = ".[test]" if test_tools else "."
        pip = [PYTHON, "-m", "pip", "install", "-q", "-c", "constraints.txt", "-e", package]
        subprocess.run(pip, cwd=ROOT, check=True, stdout=sys.stderr)
    except subprocess.CalledProcessError:
        sys.exit(
            "The installation failed; the reason is above. It needs a network connection and, "
            "on Debian or Ubuntu, the python3-venv package. Then run this command again."
        )
    STAMP.write_text(" ".join(sorted(wanted)), encoding="ascii")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an old Python meets first
        sys.exit("icetank needs Python 3.11 or later.")
    testing = arguments[:1] == ["test"]
    install(test_tools=testing)
    if testing:
        child = subprocess.Popen([PYTHON, "-m", "pytest", *arguments[1:]], cwd=ROOT)
    else:
        child = subprocess.Popen([PYTHON, "-P", "-m", "icetank.cli", *arguments])
    # Ctrl-C reaches the child too, which must be left to close its run file.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
