"""Libraries that are large, and are therefore installed only by those who need them."""

import sys
from importlib import import_module
from typing import Any

from .errors import IcetankError


def import_extra(module: str, *, extra: str, place: object, purpose: str) -> Any:
    """Import `module`, or raise an error that says how to install the `extra` that has it.

    `purpose` is what needs it, such as "reading an MDF file".
    """
    try:
        return import_module(module)
    except ImportError:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise IcetankError(
            f"{place}: {purpose} needs an extra package. Install it with: "
            f'{python} -m pip install "icetank[{extra}]"'
        ) from None
