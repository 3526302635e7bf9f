"""Holds each example's feedback law to an independent optimum, on states that the law never saw.

The law is exported as Python, and closes the loop in classical Runge-Kutta steps. The optimum is that of direct.py.

    python3 feedback.py HJBDB [EXAMPLE...]
"""
import dataclasses
import json
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable

import numpy as np

import direct

Law = Callable[[float, np.ndarray], np.ndarray]

BUMP = "sin(pi*x1)*sin(pi*x2)"
SPREADS = {
    "allen-cahn": ["0.4*exp(-4*(x1^2+x2^2))", "0.3*sin(pi*x1)", "0.2"],
    "bilinear-reaction-diffusion": [f"0.4*{BUMP}", "0.2*cos(pi*x1)"],
    "burgers": [f"0.3*{BUMP}", "0.3*sin(2*pi*x1)*sin(pi*x2)", "0.3*sin(pi*x1)*sin(2*pi*x2)"],
    "damped-wave": ["y=0.4*sin(pi*x1)", "y=0.2*sin(2*pi*x1)", "v=sin(pi*x1)"],
    "fitzhugh-nagumo": ["v=0.4*exp(-20*x1^2)", "v=0.15*cos(pi*x1)", "w=0.1"],
    "heat": ["0.4*(x1-x1^2)", "0.08*sin(2*pi*x1)", "0.06*sin(3*pi*x1)"],
    "reaction-diffusion": [f"0.4*{BUMP}", "0.2*cos(pi*x1)", "0.15"],
    "van-der-pol": ["y=1.5", "v=1.5"],
}
# The fields as direct.py orders them. hjbdb orders them by name.
FIELDS = {"damped-wave": "yv", "fitzhugh-nagumo": "vw", "van-der-pol": "yv"}
STATES = {"heat": 3, "van-der-pol": 60}
WITH_SENSORS = ("burgers", "reaction-diffusion")


def closed_loop(p: direct.Problem, law: Law, read: np.ndarray) -> float:
    """Returns the cost under a law that reads these elements of the state."""
    def slope(t: float, y: np.ndarray) -> np.ndarray:
        u = law(t, y[read])[0]
        offset = y[:-1] - p.target
        return np.r_[p.rate(y[:-1], u), offset @ (p.q @ offset) + p.r * u * u]

    steps = max(p.steps, 100)
    h = 1 / steps
    y = np.r_[p.initial, 0]
    for t in h * np.arange(steps):
        a = slope(t, y)
        b = slope(t + h / 2, y + h / 2 * a)
        c = slope(t + h / 2, y + h / 2 * b)
        y = y + h / 6 * (a + 2 * b + 2 * c + slope(t + h, y + h * c))
    offset = y[:-1] - p.target
    return float(y[-1] + offset @ (p.q @ offset))


def directions(name: str, fields: str, points: int) -> np.ndarray:
    """Returns an example's spreads as rows, in the order of direct.py."""
    names = {"sin": np.sin, "cos": np.cos, "exp": np.exp, "pi": np.pi, "x1": np.linspace(0, 1, points)}
    if points > 101:
        axis = np.arange(32) / 16 - 1 if name == "allen-cahn" else np.linspace(0, 1, round(points**0.5))
        names["x1"], names["x2"] = (x.ravel() for x in np.meshgrid(axis, axis, indexing="ij"))
    rows = np.zeros((len(SPREADS[name]), len(fields), points))
    for row, spread in zip(rows, SPREADS[name]):
        field, _, expression = spread.rpartition("=")
        row[fields.index(field or "y")] = eval(expression.replace("^", "**"), names)
    return rows.reshape(len(rows), -1)


def measure(hjbdb: str, name: str, folder: Path) -> None:
    """Prints the excesses of an example's law, from the whole state and from sensors."""
    store = ["--json", "--db", str(folder / f"{name}.db")]
    subprocess.check_output([hjbdb, "solve", name, *store, *(f"--spread={spread}" for spread in SPREADS[name])])
    p = direct.example(name)
    fields = FIELDS.get(name, "y")
    points = len(p.initial) // len(fields)
    order = np.concatenate([fields.index(field) * points + np.arange(points) for field in sorted(fields)])
    shares = np.random.default_rng(7).uniform(-1, 1, (STATES.get(name, 6), len(SPREADS[name])))
    problems = [dataclasses.replace(p, initial=p.initial + change) for change in shares @ directions(name, fields, points)]
    optima = np.array([direct.optimise(moved, 25, 1e-8)[0] for moved in problems])
    variants: list[list[str]] = [[], ["--sensors", "12"]] if name in WITH_SENSORS else [[]]
    for flags in variants:
        file = str(folder / "law.py")
        exported = json.loads(subprocess.check_output([hjbdb, "export", "latest", "--out", file, *store, *flags]))
        read = order[[sensor["index"] for sensor in exported["sensors"]]] if flags else order
        law = runpy.run_path(file)["control"]
        excess = np.array([closed_loop(moved, law, read) for moved in problems]) / optima - 1
        print(f"{name:28} {' '.join(flags):13} median {np.median(excess):8.1e}  worst {excess.max():8.1e}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for example in sys.argv[2:] or SPREADS:
            measure(sys.argv[1], example, Path(temporary))
