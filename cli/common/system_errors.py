"""A lack of memory or disk space, anywhere in any command, as a message and exit status 2."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from .output import user_errors


def report_system_errors(app: typer.Typer) -> None:
    for command in app.registered_commands:
        command.callback = command.callback and _reporting(command.callback)
    for group in app.registered_groups:
        if group.typer_instance:
            report_system_errors(group.typer_instance)


def _reporting(command: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(command)
    def run(**arguments: Any) -> Any:
        from ...records.base.resources import system_error

        with user_errors():
            try:
                return command(**arguments)
            except BrokenPipeError:  # such as `icetank ... | head`, which Typer ends quietly
                raise
            except (MemoryError, OSError, ImportError, RuntimeError) as error:
                given = [v for a in arguments.values() for v in (a if isinstance(a, list) else [a])]
                if known := system_error(error, [v for v in given if isinstance(v, Path)]):
                    raise known from None
                raise

    return run
