"""Building inputs for tests."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from icetank.records.dataset import Channel, Clock, Dataset

ROOT = Path(__file__).parents[2]
FILES = ROOT / "tests" / "files"
UNITS = {"speed": "m/s", "position": "m"}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def append(path, text):
    return write(path, path.read_text(encoding="utf-8") + "\n" + text)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    return write(path, text.replace(old, new))


def write_csv(path, columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def record_of(time, **channels):
    clock = Clock(stamps=time)
    made = [Channel(k, UNITS.get(k, "N"), np.asarray(v), clock) for k, v in channels.items()]
    return Dataset(Path("made.csv"), tuple(made))


def options_in(message):
    """The --column options and line numbers that a message offers, as a shell would split them."""
    found = re.findall(
        r'(--[\w-]*column|--\w+-line|--sample-rate) ("[^"]*"|[^\s"]*[=\d][^\s",]*)', message
    )
    return [word for option, value in found for word in (option, value.strip('".'))]
