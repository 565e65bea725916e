"""Copy a Dewesoft file's channels to a NumPy archive: python -P THIS_FILE SOURCE TARGET LIMIT.

It runs as a process of its own, because Dewesoft's library crashes on some damaged files.
"""

import json
import sys
from importlib import import_module
from typing import Any

import numpy as np

# Dewesoft's data types up to this one are real numbers. The rest are complex, text or CAN frames.
_LAST_REAL_TYPE = 8


def copy(source: str, target: str, limit: int) -> None:
    """No samples are copied if there are more than `limit`."""
    arrays: dict[str, Any] = {}
    with import_module("dwdatareader").DWFile(source) as file:
        real = {
            name: channel
            for name, channel in file.items()
            if channel.data_type <= _LAST_REAL_TYPE and channel.array_size == 1
        }
        total = sum(channel.number_of_samples for channel in real.values())
        for number, channel in enumerate(real.values() if total <= limit else ()):
            arrays[f"times{number}"], arrays[f"values{number}"] = channel.scaled()
        about = {
            "total": total,
            "channels": [(name, channel.name, channel.unit) for name, channel in real.items()],
            "left_out": [name for name in file if name not in real],
        }
    np.savez(target, about=json.dumps(about), **arrays)


if __name__ == "__main__":
    copy(sys.argv[1], sys.argv[2], int(sys.argv[3]))
