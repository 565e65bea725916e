"""Libraries that are large, and are therefore installed only by those who need them."""

import sys
from importlib import import_module
from typing import Any

from .errors import IcetankError


def missing_extra(extra: str, *, place: object, purpose: str) -> IcetankError:
    """The error that says how to install an `extra`.

    `purpose` is what needs it, such as "reading an MDF file".
    """
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return IcetankError(
        f"{place}: {purpose} needs an extra package. Install it with: "
        f'{python} -m pip install "icetank[{extra}]"'
    )


def import_extra(module: str, *, extra: str, place: object, purpose: str) -> Any:
    """Import `module`, or raise the error for the `extra` that has it."""
    try:
        return import_module(module)
    except ImportError:
        raise missing_extra(extra, place=place, purpose=purpose) from None
