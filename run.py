"""Run icetank from this checkout with nothing but Python installed.

python run.py demo      any icetank command
python run.py test      the tests; further arguments go to pytest
python run.py download  saves all packages in wheels/, for a computer with no network; further
                        arguments go to `pip download`
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
WHEELS = ROOT / "wheels"
# On another system, pip leaves these out even with `--platform win_amd64`.
WINDOWS_ONLY = ["colorama", "pywin32"]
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
    offline = WHEELS.is_dir()
    try:
        if not STAMP.exists() or not PYTHON.exists():
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        package = ".[test]" if test_tools else "."
        pip = [PYTHON, "-m", "pip", "install", "-q", "-c", "constraints.txt", "-e", package]
        source = ["--no-index", "--find-links", WHEELS] if offline else []
        subprocess.run([*pip, *source], cwd=ROOT, check=True, stdout=sys.stderr)
    except subprocess.CalledProcessError:
        needs = (
            f"the packages for this system and Python {sys.version_info[0]}.{sys.version_info[1]} "
            f"in {WHEELS} (`run.py download` saves them; without that folder the network is used)"
            if offline
            else "a network connection (docs/guides/windows.md says how to install without one)"
        )
        sys.exit(
            f"The installation failed; the reason is above. It needs {needs} and, on Debian or "
            "Ubuntu, the python3-venv package. Then run this command again."
        )
    STAMP.write_text(" ".join(sorted(wanted)), encoding="ascii")


def download(options: list[str]) -> None:
    """Save the pinned packages in wheels/, from which `install` then takes them."""
    # setuptools builds icetank itself.
    wanted = ["-c", "constraints.txt", "--only-binary", ":all:", ".[test]", "setuptools"]
    if any("win_" in option for option in options):
        wanted += WINDOWS_ONLY
    # Neither half a download nor a .venv made on this computer should be copied to the other.
    with tempfile.TemporaryDirectory() as scratch:
        tools, saved = Path(scratch, "venv"), Path(scratch, "wheels")
        pip = [tools / PYTHON.relative_to(VENV), "-m", "pip", "download", "-d", saved]
        try:
            venv.create(tools, with_pip=True, symlinks=os.name != "nt")
            subprocess.run([*pip, *wanted, *options], cwd=ROOT, check=True)
        except subprocess.CalledProcessError:
            sys.exit("The download failed; the reason is above. It needs a network connection.")
        shutil.copytree(saved, WHEELS, dirs_exist_ok=True)
    print(f"The packages are in {WHEELS}. Copy {ROOT} to the other computer, without .venv.")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an old Python meets first
        sys.exit("icetank needs Python 3.11 or later.")
    if arguments[:1] == ["download"]:
        download(arguments[1:])
        return 0
    testing = arguments[:1] == ["test"]
    install(test_tools=testing)
    if testing:
        child = subprocess.Popen([PYTHON, "-m", "pytest", *arguments[1:]], cwd=ROOT)
    else:
        child = subprocess.Popen([PYTHON, "-P", "-m", "icetank.cli", *arguments])
    # Ctrl-C and Ctrl-Break reach the child too, which must be left to close its run file.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
