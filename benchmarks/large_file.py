"""The memory and the time for a large TDMS file, beside reading it whole with npTDMS.

python benchmarks/large_file.py [MEGABYTES]

The file has 32 channels, and 1,000 MB by default. Each command runs in a process of its own. Memory
is the peak beyond that for a tiny file, as a share of the file's size. It needs Linux.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHANNELS, SEGMENT = 32, 20_000
WHOLE = "import sys, nptdms; [c[:].mean() for c in nptdms.TdmsFile(sys.argv[1])['g'].channels()]"
COMMANDS = {
    "npTDMS, whole": ["-c", WHOLE, "FILE"],
    "inspect": ["-m", "icetank.cli", "inspect", "FILE"],
    "steady": [
        "-m",
        "icetank.cli",
        "steady",
        "FILE",
        "--channel",
        "c3",
        "--from",
        "1",
        "--to",
        "9",
    ],
}
WRITE = f"""
import sys, numpy as np, nptdms
random, about = np.random.default_rng(1), {{"wf_increment": 1e-3, "unit_string": "N"}}
with nptdms.TdmsWriter(sys.argv[1]) as writer:
    for _ in range(int(sys.argv[2])):
        rows = enumerate(random.normal(50, 1, ({CHANNELS}, {SEGMENT})))
        writer.write_segment([nptdms.ChannelObject("g", f"c{{n}}", x, about) for n, x in rows])
"""


def measure(words: list[str], path: Path) -> tuple[float, float]:
    """The peak memory [bytes] and the processor time [s]."""
    command = [sys.executable, *(str(path) if word == "FILE" else word for word in words)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    assert child.returncode == 0, command
    return usage.ru_maxrss * 1024, usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    segments = round(
        float(sys.argv[1] if len(sys.argv) > 1 else 1000) * 1e6 / 8 / CHANNELS / SEGMENT
    )
    with tempfile.TemporaryDirectory() as scratch:
        tiny, large = Path(scratch, "tiny.tdms"), Path(scratch, "large.tdms")
        for path, count in ((tiny, 1), (large, segments)):
            subprocess.run([sys.executable, "-c", WRITE, path, str(count)], check=True)
        size, whole = large.stat().st_size, None
        for name, words in COMMANDS.items():
            base, (peak, seconds) = measure(words, tiny)[0], measure(words, large)
            whole = whole or seconds
            print(
                f"{name}: {(peak - base) / size:.3f} × the file's {size / 1e6:.0f} MB, "
                f"in {seconds:.1f} s, {seconds / whole:.1f} × the time of npTDMS"
            )
