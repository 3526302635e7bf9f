"""A solved problem, and the files that are made from it."""

from __future__ import annotations

import base64
import html
import tempfile
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import _flags
from ._errors import Error
from ._law import Law
from ._process import call
from ._result import SHOWN_WIDTH, Array, Picture, Result


class Run(Result):
    """A stored optimal control. It has the fields of `hjbdb solve --json`.

    control[name][n] holds from time[n] to time[n + 1]. A vector control has a row for each element.
    """

    run: str
    cost: float
    time: Array
    control: dict[str, Array]

    @cached_property
    def trajectory(self) -> Array:
        """The state of the full model at each time, one in each row. The first use replays the control."""
        return np.asarray(arrays(self, {"array": "trajectory"})["trajectory"], dtype=np.float64)

    def law(self, **flags: object) -> Law:
        """Return the feedback law, as a function of the time and the state. With sensors=K it reads only K values.

        run["law"] is the field that says how well the law did in its checks.
        """
        with tempfile.TemporaryDirectory(prefix="hjbdb") as folder:
            file = Path(folder, "law.py")
            exported = call("export", [self], {**flags, "out": file}, Result)
            sensors = [sensor.index for sensor in exported.get("sensors", [])]
            return Law(file.read_text(encoding="utf-8"), sensors or None)

    def _repr_html_(self) -> str:
        table = f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
        try:
            png = base64.b64encode(picture([self], {}).data).decode()
        except Error as error:  # the store may be gone, and the numbers are still worth showing
            return f"{table}<p>No picture: {html.escape(str(error))}</p>"
        return f'{table}<img src="data:image/png;base64,{png}" alt="The control against time" width="{SHOWN_WIDTH}">'


def arrays(stored: object, keywords: Mapping[str, object]) -> dict[str, NDArray[np.generic]]:
    """Return what `hjbdb export` writes."""
    with tempfile.TemporaryDirectory(prefix="hjbdb") as folder:
        file = Path(folder, "export.npz")
        call("export", [stored], {**keywords, "out": file}, Result)
        with np.load(file) as archive:
            return dict(archive)


def picture(runs: Sequence[object], keywords: Mapping[str, object]) -> Picture:
    """Return what `hjbdb plot` draws. It is kept as a file only if the keywords have out."""
    with tempfile.TemporaryDirectory(prefix="hjbdb") as folder:
        file = Path(_flags.path(keywords.get("out") or Path(folder, "plot.png"), "out"))
        call("plot", runs, {**keywords, "out": file}, Result)
        return Picture(file.suffix[1:].lower(), file.read_bytes())
