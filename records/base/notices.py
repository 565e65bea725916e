"""Warnings that a program can tell apart without reading them."""

from pathlib import Path
from typing import Any, Self


class Notice(str):
    """A warning: a sentence for people, with a `code` such as "zero-not-taken" for programs.

    It is a string, so it can be printed, compared and written as JSON like one. Code that must
    treat one kind of warning differently looks at `code`, and never at the wording.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.code, str(self))


def code_of(warning: str) -> str:
    """A warning's code. It is "" for plain text, which a user's script may add to a dataset."""
    return warning.code if isinstance(warning, Notice) else ""


def reworded(notice: Notice, text: str) -> Notice:
    """The same kind of notice with another text, such as one that adds a remedy."""
    return Notice(code_of(notice), text)


def placed(place: object, notice: Notice) -> Notice:
    """The notice with the file, the run or the row that it is about in front."""
    return reworded(notice, f"{place}: {notice}")


def without_path(path: Path, notice: Notice) -> Notice:
    """For showing the notice where the reader already knows which file it is about."""
    return reworded(notice, notice.removeprefix(f"{path}: "))
