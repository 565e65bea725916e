"""Running a part of the analysis for which the tests may not be sufficient."""

from collections.abc import Callable
from typing import TypeVar

from ...records.base.errors import IcetankError

T = TypeVar("T")


def attempt(job: Callable[[], T]) -> T | IcetankError:
    """Return the job's result, or the error that it raised, so that other parts can go on."""
    try:
        return job()
    except IcetankError as error:
        return error
