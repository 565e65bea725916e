"""A long column of text that stays in Arrow's memory."""

from collections.abc import Iterator, Sequence
from typing import Any

_BLOCK = 2000


class ArrowCells(Sequence[str]):
    """Cells that are converted to Python strings only when they are used."""

    def __init__(self, column: Any) -> None:
        self._column = column.fill_null("")

    def __len__(self) -> int:
        return len(self._column)

    def __getitem__(self, index: Any) -> Any:
        part = self._column[index]
        return part.to_pylist() if isinstance(index, slice) else part.as_py()

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), _BLOCK):
            yield from self[start : start + _BLOCK]
