"""Moments as seconds since 1970 in UTC, and as people read and type them."""

from datetime import UTC, datetime

from .errors import IcetankError


def utc_text(moment: float, *, digits: int = 2) -> str:
    """ISO 8601 with a T and a Z, which a spreadsheet leaves as it is."""
    text = f"{datetime.fromtimestamp(round(moment, digits), UTC):%Y-%m-%dT%H:%M:%S.%f}"
    return text[: 20 + digits].rstrip(".") + "Z"


def clock_text(moment: float) -> str:
    return utc_text(moment, digits=0)[11:-1]


def parse_utc(text: str) -> float:
    """A time with no zone is UTC."""
    try:
        if ":" in text:
            moment = datetime.fromisoformat(text.strip().replace(",", "."))
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    raise IcetankError(f'"{text}" is not a date and time. Write it as 2026-02-14T08:15:00Z.')
