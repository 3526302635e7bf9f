"""Follows a control through a problem file of scalar states by SciPy's LSODA, with no code of hjbdb's.

The file's expressions are evaluated as Python, so this is for the project's own files.
"""

import math
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from types import CodeType

import numpy as np
import scipy.integrate


@dataclass
class Replay:
    cost: float
    violation: float


@cache
def compiled(expression: str) -> CodeType:
    return compile(expression.strip().replace("^", "**"), "expression", "eval")


def replay(text: str, times: list[float], controls: dict[str, list[float]]) -> Replay | None:
    """Returns None for a problem with a grid, vectors, data files, noise or an infinite horizon."""
    spec = tomllib.loads(text)
    states = spec["states"]
    data = spec.get("data", {})
    has_files = any(isinstance(table, str) for table in data.values())
    has_vectors = any(isinstance(state["initial"], list) for state in states.values())
    if "grid" in spec or "noise" in spec or spec["horizon"] == math.inf or has_files or has_vectors:
        return None
    names: dict[str, object] = {**vars(math), "dot": np.dot, "interp": np.interp, "sqrt": lambda x: math.sqrt(max(x, 0))}
    names |= spec.get("parameters", {})
    names |= {name: np.array(table, float) for name, table in data.items()}

    def value(expression: str | float) -> float:
        return eval(compiled(str(expression)), names)

    def discount(t: float) -> float:
        return math.exp(-spec.get("discount", 0) * t)

    def visit(t: float, y: np.ndarray) -> None:
        names.update(zip(states, y), t=t)
        for name, expression in spec.get("define", {}).items():
            names[name] = value(expression)

    def rate(t: float, y: np.ndarray) -> list[float]:
        visit(t, y)
        return [value(state["rate"]) for state in states.values()] + [discount(t) * value(spec["cost"]["running"])]

    def violation(kind: str) -> float:
        worst = 0.0
        for constraint in spec.get("constraints", {}).get(kind, []):
            left, sign, right = re.split("(<=|>=|==)", constraint)
            gap = value(left) - value(right)
            worst = max(worst, {"<=": gap, ">=": -gap, "==": abs(gap)}[sign])
        return worst

    # The last element is the cost so far.
    y = np.array([value(state["initial"]) for state in states.values()] + [0.0])
    worst = 0.0
    for n, span in enumerate(zip(times, times[1:])):
        names.update({name: values[n] for name, values in controls.items()})
        solution = scipy.integrate.solve_ivp(rate, span, y, "LSODA", np.linspace(*span, 5), rtol=1e-11, atol=1e-14)
        for t, y in zip(solution.t, solution.y.T):
            visit(t, y)
            worst = max(worst, violation("path"))
    final = discount(times[-1]) * value(spec["cost"].get("final", 0))
    return Replay(y[-1] + final, max(worst, violation("final")))
