"""Turns keywords into flags. The type of a value decides its form, so a new flag needs nothing here."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from . import _arrays
from ._result import Result


def flags(keywords: Mapping[str, object], folder: Path) -> list[str]:
    """Return the flags of the keywords. A state that is an array is saved in the folder."""
    words = []
    for keyword, value in keywords.items():
        flag = "--" + keyword.replace("_", "-")
        if value is None:
            continue
        if isinstance(value, (bool, np.bool_)):
            words += [flag] if value else []
        elif keyword == "state" and not isinstance(value, (str, os.PathLike)):
            words.append(f"{flag}={_arrays.save(value, folder / 'state', keyword)}")
        elif keyword in ("out", "state"):
            words.append(f"{flag}={path(value, keyword)}")
        else:
            words += [f"{flag}={text}" for text in _values(keyword, value)]
    return words


def _values(keyword: str, value: object) -> list[str]:
    """Return a value for each time that the flag is given."""
    if isinstance(value, Result):
        return [identify(value, keyword)]
    if isinstance(value, Mapping):
        return [f"{name}={_cases(f'{keyword}[{name!r}]', item)}" for name, item in value.items()]
    items = _items(value)
    if keyword == "label" or all(isinstance(item, str) for item in items):
        return [word(item, keyword) for item in items]
    return [_joined(keyword, items)]


def _cases(where: str, value: object) -> str:
    """Write the value of one NAME=VALUE. Semicolons part the cases of a sweep where the cases hold commas."""
    cases = [_joined(where, _items(case)) for case in _items(value)]
    if not any("," in case for case in cases):
        return ",".join(cases)
    if len(cases) == 1 and not isinstance(value, str):
        raise ValueError(f"{where} has only one case; give it as a keyword of its own")
    return ";".join(cases)


def _items(value: object) -> list[object]:
    """Return the elements of a list or an array. Anything else is a list of itself alone."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return [value[()]]
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes, Result)):
        return list(value)
    return [value]


def _joined(where: str, items: list[object]) -> str:
    return ",".join(word(item, where) for item in items)


def word(value: object, where: str) -> str:
    """Write one number, text, path or result."""
    if isinstance(value, Result):
        return identify(value, where)
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        # str() gives a float32 the digits that were typed. Flags that count take 3, but not 3.0.
        return str(value if isinstance(value, np.floating) else float(value)).removesuffix(".0")
    raise TypeError(f"{where} can't be a {type(value).__name__}; give a number or text")


def path(value: object, where: str) -> str:
    """Write what may be a path. No shell is there to expand its ~."""
    return os.path.expanduser(word(value, where))


def identify(result: Result, where: str) -> str:
    """Return the id that a result stands for."""
    for name in ("basis",) if where == "basis" else ("run", "basis", "id"):
        if result.get(name):
            return str(result[name])
    raise ValueError(f"the result that is given as {where} names nothing in the store that fits; give an id or a tag")
