"""A feedback law that is evaluated in Python."""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import warn
from ._result import Array


class Law:
    """law(t, state) returns the controls as an array, in the order of their names. It needs neither store nor program.

    A state is as a row of run.trajectory. If sensors is not None, the law takes only state[law.sensors].
    The first call outside the law's region draws a warning.
    """

    def __init__(self, source: str, sensors: Sequence[int] | None = None) -> None:
        """source is the file that `hjbdb export --out law.py` writes."""
        self.sensors = None if sensors is None else np.array(sensors, dtype=np.int64)
        self._source = source
        self._module = ModuleType("law")
        self._warned = False
        exec(compile(source, "<hjbdb law>", "exec"), vars(self._module))

    def __call__(self, t: float, state: ArrayLike) -> Array:
        control: Array
        control, inside = self._module.evaluate(t, state)
        if not inside and not self._warned:
            self._warned = True
            warn(f"at t = {t:.6g} the state is outside the law's region, where its control may be poor; "
                 "solve with a spread that covers it. This law won't warn again; law.inside(t, state) tells")
        return control

    def inside(self, t: float, state: ArrayLike) -> bool:
        """Tell whether a state is in the law's region at a time."""
        return bool(self._module.inside(t, state))

    def remaining(self, t: float, state: ArrayLike) -> float:
        """Return the time to go, where the final time is free."""
        return float(self._exported("remaining", "has a fixed final time")(t, state))

    @property
    def finish(self) -> float:
        """Once less than this remains, stop at the earliest t + remaining that the calls give from then on."""
        return float(self._exported("FINISH", "has a fixed final time"))

    def memory(self) -> object:
        """Return the empty memory of one closed loop, for step."""
        return self._exported("Memory", "keeps no memory")()

    def step(self, t: float, dt: float, state: ArrayLike, memory: object) -> tuple[Array, float]:
        """Return the controls after those in the memory, which is updated, and the time until which they hold.

        dt is the time to the next call. That time is t + dt, or earlier if a switch is due.
        """
        self(t, state)  # for its warning
        control, until = self._module.step(t, dt, state, memory)
        return control, until

    def _exported(self, name: str, otherwise: str) -> Any:
        if not hasattr(self._module, name):
            raise TypeError(f"this law {otherwise}; call law(t, state)")
        return getattr(self._module, name)

    def __reduce__(self) -> tuple[type[Law], tuple[str, list[int] | None]]:
        return Law, (self._source, None if self.sensors is None else self.sensors.tolist())

    def __repr__(self) -> str:
        """The comment at the top of the source tells the order of the states and the controls, and the region."""
        comment = self._source.partition("\nimport ")[0].split("\n")
        return "\n".join(["law(t, state)", *(line[2:] for line in comment if line.startswith("#"))])
