"""Converting between seconds since 1970 in UTC and ISO 8601 text."""

from datetime import UTC, datetime

from .errors import IcetankError

DAY = 86400.0


def utc_text(seconds: float, *, digits: int = 2) -> str:
    """The time in ISO 8601 with a T and a Z, a form that spreadsheets do not change."""
    text = f"{datetime.fromtimestamp(round(seconds, digits), UTC):%Y-%m-%dT%H:%M:%S.%f}"
    return text[: 20 + digits].rstrip(".") + "Z"


def clock_text(seconds: float) -> str:
    """The UTC time of day, such as 08:15:00."""
    return utc_text(seconds, digits=0)[11:-1]


def iso_datetime(text: str) -> datetime | None:
    """The date and time in ISO 8601 text, or None for other text and for a date alone."""
    try:
        return datetime.fromisoformat(text) if ":" in text else None
    except ValueError:
        return None


def utc_seconds(time: datetime) -> float:
    """Seconds since 1970. A time with no zone is taken as UTC."""
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def parse_utc(text: str) -> float:
    """Seconds since 1970, from ISO 8601 text. A time with no zone is taken as UTC."""
    if time := iso_datetime(text.strip().replace(",", ".")):
        return utc_seconds(time)
    raise IcetankError(f'"{text}" is not a date and time. Write it as 2026-02-14T08:15:00Z.')
