"""Doing a part of the analysis that the tests may not allow."""

from collections.abc import Callable
from typing import TypeVar

from ...records.base.errors import IcetankError

T = TypeVar("T")


def attempt(job: Callable[[], T]) -> T | IcetankError:
    """The job's result, or the error that it raised, so that the other parts can go on."""
    try:
        return job()
    except IcetankError as error:
        return error
