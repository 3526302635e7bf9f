"""What a command gives back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# The fields of a result are those of the command's JSON, so their types are known only when it has run.
Json = Any

# JSON writes 1.0 as 1, so the name of a field decides its type. These lists count or index; all others hold floats.
_INTEGER_LISTS = {"children", "deim_points", "level_sizes", "node", "shapes"}
_FLOATS = {"control", "cost", "horizon", "true_cost", "value", "violation"}
# The keys of these fields are names that a user chose.
_BY_NAME = {"control", "settings", "shapes"}

_MOST_LINES = 40
# A picture has the pixels for print, so a notebook is told how wide to show it.
SHOWN_WIDTH = 640


class Result(Mapping[str, Json]):
    """The fields of a command's result, as result.cost or result["cost"]. Lists of numbers are NumPy arrays.

    It prints as the command's table. A result that names a run or a basis serves wherever an id does.
    """

    def __init__(self, fields: Mapping[str, Json], text: str = "", db: str | None = None) -> None:
        self._fields = {name: _convert(name, value) for name, value in fields.items()}
        self._text = text.rstrip()
        self._db = db
        if "values" in self._fields:  # the field of `query value` comes before the method of a mapping
            self.__dict__["values"] = self._fields["values"]

    def __getattr__(self, name: str) -> Json:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._fields:
            raise AttributeError(f"this result has no field {name!r}; it has {', '.join(self._fields)}")
        return self._fields[name]

    def __getitem__(self, name: str) -> Json:
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    # A mapping compares its values, which arrays can't answer with one truth.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __str__(self) -> str:
        return self._text or repr(self._fields)

    def __repr__(self) -> str:
        lines = str(self).split("\n")
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"... print() shows all {len(lines)} lines"]
        return "\n".join(lines)


def _convert(name: str, value: Json) -> Json:
    if isinstance(value, dict) and name in _BY_NAME:
        return {key: _convert(name, item) for key, item in value.items()}
    if isinstance(value, dict):
        return Result(value)
    if isinstance(value, list) and _is_numeric(value):
        return _array(name, value)
    if isinstance(value, list):
        return [_convert(name, item) for item in value]
    if name in _FLOATS and isinstance(value, int):
        return float(value)
    return value


def _is_numeric(values: list[Json]) -> bool:
    """Tell a list of numbers, or of equally long lists of them, from any other."""
    if values and all(isinstance(row, list) for row in values):
        return all(len(row) == len(values[0]) and _is_numeric(row) for row in values)
    return bool(values) and all(value is None or type(value) in (int, float) for value in values)


def _array(name: str, values: list[Json]) -> Array | NDArray[np.int64]:
    array = np.array(values, dtype=np.float64)
    if name in _INTEGER_LISTS:
        return array.astype(np.int64)
    array[np.isnan(array)] = np.inf  # JSON has null for an infinite value
    return array


@dataclass(frozen=True)
class Picture:
    """A plot, which a notebook shows. data is the content of its file, and format is "png", "svg" or "pdf"."""

    format: str
    data: bytes = field(repr=False)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]] | None:
        return (self.data, {"width": SHOWN_WIDTH}) if self.format == "png" else None

    def _repr_svg_(self) -> str | None:
        return self.data.decode() if self.format == "svg" else None
