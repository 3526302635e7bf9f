"""A function for each command."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Union

import numpy as np
from numpy.typing import NDArray

from . import _run
from ._process import call
from ._result import Json, Picture, Result
from ._run import Run

# An example's name, a stored problem's id, a problem file, or that file's content as a dict.
Problem = Union[str, "os.PathLike[str]", Mapping[str, object]]
# An id, a tag, "latest", or a result that names something in the store.
Stored = Union[str, Result]


def validate(problem: Problem, **flags: object) -> Result:
    """Check a problem, and say what solving it would take."""
    return call("validate", [problem], flags, Result)


def offline(problem: Problem, **flags: object) -> Result:
    """Compute and store a reduced basis, for solve(problem, basis=result) or reuse_basis=True."""
    return call("offline", [problem], flags, Result)


def solve(problem: Problem, **flags: object) -> Run:
    """Compute and store an optimal control, or find it in the store.

        solve("burgers", accuracy=1e-4, set={"sigma": 0.02}, db="work.db")

    The problem is an example's name, a file, or a dict with the keys of a problem file, which may hold NumPy and SciPy
    arrays. If the accuracy is not reached it raises Error, whose result is the best run.
    """
    return call("solve", [problem], flags, Run)


def sweep(problem: Problem, **flags: object) -> Result:
    """Solve every combination of some settings or parameters. The result's runs are each a Run.

        sweep("burgers", vary={"sigma": [0.01, 0.02]}, accuracy=1e-3)
    """
    return call("sweep", [problem], flags, _with_runs)


def _with_runs(fields: Json, text: str, db: str) -> Result:
    if "runs" in fields:
        fields["runs"] = [Run(run, f"run {run['run'][:12]}, cost {run['cost']:.6g}", db) for run in fields["runs"]]
    return Result(fields, text, db)


def load(run: Stored, **flags: object) -> Run:
    """Return a stored run by its id or tag, with the fields of `hjbdb query path`. It computes nothing."""
    shown = query("show", run, **flags)
    return call("query path", [shown], flags, lambda fields, text, db: Run({**fields, "run": shown["id"]}, text, db))


def query(what: str, /, *stored: Stored, **flags: object) -> Result:
    """Read the store. what is "list", "show", "basis", "tree", "path", "value" or "feedback".

        query("feedback", run, time=0.3, state=array)
    """
    if not isinstance(what, str):
        raise TypeError('say first what is asked for, as in query("path", run)')
    return call("query " + what, stored, flags, Result)


def simulate(run: Stored, **flags: object) -> Result:
    """Run the full model under a run's policy, with disturbances."""
    return call("simulate", [run], flags, Result)


def plot(*runs: Stored | Sequence[Stored], **flags: object) -> Picture:
    """Draw runs for a notebook and, with out, in a .png, .svg or .pdf file.

        plot(run, kind="state", out="state.pdf")
    """
    return _run.picture(runs, flags)


def export(stored: Stored, /, **flags: object) -> dict[str, NDArray[np.generic]]:
    """Return the arrays of a run or a basis, by name. command("export", run, out=file) writes a file instead."""
    if "out" in flags:
        raise TypeError('export() returns arrays; to write a file, call command("export", run, out=file)')
    return _run.arrays(stored, flags)


def command(name: str, /, *arguments: Problem | Stored | Sequence[Stored], **flags: object) -> Result:
    """Run any command.

        command("report", run, out="report.html")
    """
    return call(name, arguments, flags, Result)
