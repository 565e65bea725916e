"""Tables, JSON, progress and errors on the terminal."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from rich.console import Console

    from ...reports.text.trial import Grid

# The warnings about options and from drawing for --plot, which `finish` adds to the command's.
added_warnings: list[str] = []
# The warnings of the files that were read. If the command fails, they often show the cause.
file_warnings: list[str] = []


@contextmanager
def user_errors() -> Iterator[None]:
    """Print the message of an error that the user can correct, and exit with status 2."""
    from ...records.base.errors import IcetankError

    file_warnings.clear()
    try:
        yield
    except IcetankError as error:
        for warning in dict.fromkeys([*added_warnings, *file_warnings]):
            print(f"Warning: {warning}", file=sys.stderr)
        added_warnings.clear()
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    # Headers such as "speed [m/s]" and users' notes are text, not markup.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def finish(as_json: bool, result: dict[str, Any], warnings: Iterable[str], *lines: str) -> None:
    """End a command by printing the JSON object, or else the warnings and the closing lines."""
    warnings = list(dict.fromkeys([*warnings, *added_warnings]))
    added_warnings.clear()
    if as_json:
        print(json.dumps(_plain(result | {"warnings": warnings}), indent=2, allow_nan=False))
        return
    sys.stdout.flush()
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    for line in lines:
        print(line)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "item"):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: Sequence[int]
) -> None:
    """Print a table with every digit. Columns are right-aligned, except those in `left`."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for number, header in enumerate(headers):
        table.add_column(header, justify="left" if number in left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    terminal = console()
    terminal.width = 10_000
    terminal.print(table, crop=False)


def print_grid(grid: "Grid", as_json: bool) -> None:
    if grid.rows and not as_json:
        print_table(grid.headers, grid.rows, left=grid.left)
        print()


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None]]:
    """Yield `update(done, total, text="")`. Without a terminal, print a line every five seconds."""
    import time

    from rich.progress import BarColumn, Progress, TextColumn

    terminal = console(stderr=True)
    texts = (TextColumn(f"{{task.{key}}}", markup=False) for key in ("description", "fields[text]"))
    with Progress(
        next(texts),
        BarColumn(bar_width=20),
        next(texts),
        console=terminal,
        transient=True,
        disable=not terminal.is_terminal,
    ) as bar:
        task = bar.add_task(title, total=None, text="")
        logged = time.monotonic()

        def update(done: float, total: float | None, text: str = "") -> None:
            nonlocal logged
            text = text or f"{done:g} of {total:g}"
            bar.update(task, completed=done, total=total, text=text)
            if not terminal.is_terminal and time.monotonic() - logged > 5:
                logged = time.monotonic()
                print(f"{title}: {text}", file=sys.stderr)

        yield update
