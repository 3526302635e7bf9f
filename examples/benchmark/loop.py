"""A plant in closed loop with an exported law, in classical Runge-Kutta steps."""
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

Array = np.ndarray

# Where the stages of a step lie in it, and their weights.
SHIFTS = (0.0, 0.5, 0.5, 1.0)
WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
# A stage keeps this share of a step away from its ends, so that it falls on the step's side of a jump in time.
MARGIN = 1e-5


class Plant(ABC):
    """An example, written without hjbdb. The last axis of y and u holds the state and the controls, in hjbdb's order."""

    initial: Array
    horizon: float  # with a free final time, the latest
    steps: int  # of a closed loop; every jump in time lies between two of them
    fields: tuple[str, ...] = ("y",)  # the states' names
    coordinates: dict[str, Array] = {}
    # The control before t = 0, and the rules for its changes, if it has any.
    earlier_control: float | None = None
    max_rate = np.inf
    min_hold = 0.0
    switch_cost = 0.0

    @abstractmethod
    def rate(self, t: float, y: Array, u: Array) -> Array:
        """Returns y'."""

    @abstractmethod
    def running(self, t: float, y: Array, u: Array) -> float:
        """Returns the running cost."""

    @abstractmethod
    def optimum(self, initial: Array) -> float:
        """Returns the least cost from a state."""

    def final(self, y: Array) -> float:
        """Returns the final cost."""
        return 0.0

    def path_limits(self, y: Array, u: Array) -> dict[str, Array]:
        """Returns, by constraint, what must be at most 0 at all times."""
        return {}

    def final_limits(self, y: Array) -> dict[str, Array]:
        """Returns what must be at most 0 at the end."""
        return {}

    def final_equations(self, y: Array) -> dict[str, Array]:
        """Returns what must be 0 at the end."""
        return {}


@dataclass
class Law:
    """An exported law, ready for one run."""

    control: Callable[[float, Array], Array]
    horizon: float
    tick: float | None  # the time between its calls
    remaining: Callable[[float, Array], float] | None  # the time to go, where the final time is free
    finish: float  # the time to go below which the end only nears
    # Unless the law keeps no memory: from the time, that to the next call and the state, the control and until when it holds.
    step: Callable[[float, float, Array], tuple[Array, float]] | None


@dataclass
class Outcome:
    cost: float = 0.0
    violations: dict[str, float] = field(default_factory=dict)  # the worst of each constraint, in its own units

    def note(self, constraint: str, violation: float | Array) -> None:
        self.violations[constraint] = float(np.maximum(self.violations.get(constraint, 0), violation))


def stage_time(t: float, h: float, shift: float) -> float:
    return t + h * min(max(shift, MARGIN), 1 - MARGIN)


def close(plant: Plant, law: Law, y: Array) -> Outcome:
    """Runs the loop from a state. The law is called at every stage, unless it has a tick or the control's changes count.

    A law with a memory is also called when it says that a switch is due.
    """
    longest = plant.horizon / plant.steps
    slack = 1e-6 * longest
    tick = law.tick or (None if plant.earlier_control is None else longest)
    outcome = Outcome()
    calls: list[float] = []
    held: list[Array] = []
    t = 0.0
    due = 0.0
    end = plant.horizon if law.remaining else law.horizon
    while t < end - slack:
        if tick and t + slack >= due:
            due = tick * (1 + (t + slack) // tick)
            if law.step:
                control, due = law.step(t, due - t, y)
            else:
                control = law.control(t, y)
            calls.append(t)
            held.append(control)
        if law.remaining and (not tick or calls[-1] == t):
            remaining = law.remaining(t, y)
            if remaining < law.finish:
                end = min(end, t + remaining)
        stop = min(longest * (1 + (t + slack) // longest), end, due if tick else end)
        if stop > t:
            y = advance(plant, (lambda *_: held[-1]) if tick else law.control, t, stop - t, y, outcome)
        t = stop
    outcome.cost += plant.final(y)
    for constraint, excess in plant.final_limits(y).items():
        outcome.note(f"final {constraint}", excess)
    for constraint, miss in plant.final_equations(y).items():
        outcome.note(f"final {constraint}", abs(miss))
    if tick and plant.earlier_control is not None:
        judge_changes(plant, np.diff(np.ravel(held), prepend=plant.earlier_control), np.array([*calls, t]), outcome)
    return outcome


def advance(plant: Plant, control: Callable[[float, Array], Array], t: float, h: float, y: Array, outcome: Outcome, halvings: int = 6) -> Array:
    """Returns the state after one step, and adds the step's cost and violations to the outcome.

    The step is halved where the stages' controls don't lie on a line in time: where the law jumps, or its gain is high.
    """
    slope = np.zeros_like(y)
    after = y
    cost = 0.0
    controls = []
    for shift, weight in zip(SHIFTS, WEIGHTS):
        time = stage_time(t, h, shift)
        stage = y + h * shift * slope
        u = control(time, stage)
        controls.append(u)
        slope = plant.rate(time, stage, u)
        after = after + h * weight * slope
        cost += h * weight * plant.running(time, stage, u)
    bend = np.abs(np.array(controls[1:3]) - (controls[0] + controls[3]) / 2).max()
    if halvings and bend > 1e-2 * np.abs(controls).max():
        middle = advance(plant, control, t, h / 2, y, outcome, halvings - 1)
        return advance(plant, control, t + h / 2, h / 2, middle, outcome, halvings - 1)
    outcome.cost += cost
    # No example's constraint holds both a state and a control, so these need not be of one time.
    for constraint, excess in plant.path_limits(after, controls[0]).items():
        outcome.note(constraint, excess)
    return after


def judge_changes(plant: Plant, changes: Array, ends: Array, outcome: Outcome) -> None:
    """Prices the changes of a control at the start of each stretch, and holds them to max_rate and min_hold."""
    times = ends[np.flatnonzero(changes)]
    outcome.cost += plant.switch_cost * len(times)
    outcome.note("min_hold", plant.min_hold - np.diff(times).min(initial=np.inf))
    between_middles = np.diff((ends[:-1] + ends[1:]) / 2, prepend=0)
    outcome.note("max_rate", (abs(changes) / between_middles).max() - plant.max_rate)
