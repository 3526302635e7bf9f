"""Writes a problem that is given as a dict to a problem file. hjbdb checks its keys, so none is listed here."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from . import _arrays

# A longer vector goes to a data file, because the symbols of an expression are limited.
_LONGEST_LIST = 1000
# Where these tables take an expression, an array may stand.
_EXPRESSION_TABLES = ("states", "define", "noise")

Key = tuple[str, ...]


def write(problem: Mapping[str, object], folder: Path) -> Path:
    """Write the problem and its arrays to the folder, and return the problem file."""
    file = folder / "problem.toml"
    file.write_text(_Writer(folder).document(problem), encoding="ascii")
    return file


class _Writer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # The file of each name under [data].
        self.data: dict[str, str] = {}

    def document(self, problem: Mapping[str, object]) -> str:
        lines = []
        for name, value in sorted(_members(problem, ()), key=lambda member: member[0].lower() != "data"):
            if name.lower() == "data" and isinstance(value, Mapping):
                for datum, array in _members(value, (name,)):
                    self.add_data(datum, array, (name, datum))
            else:
                lines.append(f"{_quote(name)} = {self.value(value, (name,))}")
        if self.data:
            lines.append("[data]")
            lines += [f"{_quote(name)} = {_quote(file)}" for name, file in self.data.items()]
        return "\n".join(lines) + "\n"

    def add_data(self, name: str, value: object, key: Key) -> None:
        if isinstance(value, (str, os.PathLike)):
            self.data[name] = os.path.join(os.getcwd(), os.path.expanduser(value))
        else:
            self.data[name] = _arrays.save(value, self.folder / f"data{len(self.data)}", ".".join(key)).name

    def value(self, value: object, key: Key) -> str:
        if isinstance(value, str):
            return _quote(value)
        if isinstance(value, numbers.Real):
            return repr(float(value))  # TOML spells inf and nan as Python does
        if _needs_file(value, key):
            name = f"_array{len(self.data)}"
            self.add_data(name, value, key)
            return _quote(name)
        if isinstance(value, Mapping):
            pairs = [f"{_quote(name)} = {self.value(item, (*key, name))}" for name, item in _members(value, key)]
            return "{" + ", ".join(pairs) + "}"
        if isinstance(value, (list, tuple, range)):
            return "[" + ", ".join(self.value(item, key) for item in value) + "]"
        if hasattr(value, "__array__") and np.asarray(value).dtype.kind == "U":
            return self.value(np.asarray(value).tolist(), key)
        if hasattr(value, "__array__"):
            return self.value(_arrays.dense(value, ".".join(key)).tolist(), key)
        raise TypeError(f"{'.'.join(key)} can't be a {type(value).__name__}; give a number, an array, or an expression "
                        'as text, such as "u - sin(y)". An infinite bound is math.inf')


def _members(table: Mapping[str, object], key: Key) -> list[tuple[str, object]]:
    """Return a table's entries, but for those that are None."""
    for name in table:
        if not isinstance(name, str):
            raise TypeError(f"the keys of {'.'.join(key) or 'a problem'} must be text, but one is {name!r}")
    return [(name, value) for name, value in table.items() if value is not None]


def _needs_file(value: object, key: Key) -> bool:
    """Tell whether value is an array that stands for an expression, and that a list can't hold."""
    if key[0].lower() not in _EXPRESSION_TABLES:
        return False
    if isinstance(value, _arrays.Sparse):
        return True
    if not isinstance(value, (list, tuple)) and not hasattr(value, "__array__"):
        return False
    try:
        array = _arrays.dense(value, "")
    except (TypeError, ValueError):
        return False  # a list of expressions or of boundaries, or a mistake that is reported with its key
    return array.ndim > 1 or array.size > _LONGEST_LIST


def _quote(text: str) -> str:
    """Return a TOML string in plain ASCII, of which hjbdb mends no dash or quote as it would in a typed file."""
    return '"' + "".join(c if " " <= c <= "~" and c not in '"\\' else f"\\U{ord(c):08X}" for c in text) + '"'
