"""Holds each example's feedback law to an independent optimum, on states that the law never saw.

The law is exported as Python, and closes the loop around a model that is written without hjbdb. A row of the table gives:

- the closed loop's cost over the optimum, less 1. A loop that breaks a constraint can cost less than the optimum;
- the largest violation of a constraint, a max_rate or a min_hold, in its own units;
- the law's samples, and the time of its solve;
- hjbdb's cost over the independent optimum, less 1, from the example's own initial state. It shows how far the two agree.
"""
import argparse
import hashlib
import json
import runpy
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import cast

import one_thread  # noqa: F401 (before NumPy)
import numpy as np

import plants
from loop import Array, Law, Outcome, Plant, close
from metro import Metro
from tank import WaterHeater

# The functions of an exported file, by name.
Exported = dict[str, Callable]

BUMP = "sin(pi*x1)*sin(pi*x2)"
PLUME = "exp(-10*((x1-0.5)^2+(x2-0.5)^2+(x3-0.4)^2))"
SPREADS = {
    "advection-3d": [f"0.4*{PLUME}", f"2*(x1-0.5)*{PLUME}", f"2*(x2-0.5)*{PLUME}"],
    "allen-cahn": ["0.4*exp(-4*(x1^2+x2^2))", "0.3*sin(pi*x1)", "0.2"],
    "bilinear-reaction-diffusion": [f"0.4*{BUMP}", "0.2*cos(pi*x1)"],
    # Absolute zero limits these to 19% and 10% of the range: at the coldest corner the centre starts at 0 K.
    "billet": ["200", "200*((x1/0.08)^2-0.5)"],
    "burgers": [f"0.3*{BUMP}", "0.3*sin(2*pi*x1)*sin(pi*x2)", "0.3*sin(pi*x1)*sin(2*pi*x2)"],
    # Feasibility limits the position to 10% of its range: from the worst corner the optimum is 14 times the nominal one,
    # and with 20% none is found.
    "crane": ["position=0.6", "speed=0.17", "angle=0.024"],
    "damped-wave": ["y=0.4*sin(pi*x1)", "y=0.2*sin(2*pi*x1)", "v=sin(pi*x1)"],
    "egg": ["15", "15*cos(pi*x1/0.022)"],
    "finite-element-heat": ["0.3", "0.3*y0"],
    "fitzhugh-nagumo": ["v=0.4*exp(-20*x1^2)", "v=0.15*cos(pi*x1)", "w=0.1"],
    "heat": ["0.4*(x1-x1^2)", "0.08*sin(2*pi*x1)", "0.06*sin(3*pi*x1)"],
    "hot-plate": ["80", "60*cos(pi*x1/0.2)", "60*cos(pi*x2/0.1)"],
    "metro": ["position=250", "speed=5"],
    "offices": ["3", "[2,-2,2,-2,2,-2]"],
    "reaction-diffusion": [f"0.4*{BUMP}", "0.2*cos(pi*x1)", "0.15"],
    "van-der-pol": ["y=1.5", "v=1.5"],
    "water-heater": ["8"],
}
# The other examples are those of direct.py.
PLANTS: dict[str, Callable[[], Plant]] = {
    "advection-3d": plants.Advection,
    "billet": plants.Billet,
    "crane": plants.Crane,
    "egg": plants.Egg,
    "finite-element-heat": plants.FiniteElementHeat,
    "hot-plate": plants.HotPlate,
    "metro": Metro,
    "offices": plants.Offices,
    "water-heater": WaterHeater,
}
STATES = {"heat": 3, "van-der-pol": 60}
WITH_SENSORS = ("burgers", "reaction-diffusion")
COLUMNS = ("example", "states", "least excess", "median", "worst", "violation", "samples", "solve", "nominal cost")


def directions(plant: Plant, spreads: list[str]) -> Array:
    """Returns the spreads as rows."""
    names = {"sin": np.sin, "cos": np.cos, "exp": np.exp, "pi": np.pi, "y0": plant.initial, **plant.coordinates}
    rows = np.zeros((len(spreads), len(plant.fields), len(plant.initial) // len(plant.fields)))
    for row, spread in zip(rows, spreads):
        field, _, expression = spread.rpartition("=")
        row[plant.fields.index(field) if field else 0] = eval(expression.replace("^", "**"), names)
    return rows.reshape(len(rows), -1)


def kept_optimum(name: str, plant: Plant, state: Array, folder: Path) -> float:
    """Returns the optimum from a state, which is computed only if the folder doesn't hold it."""
    file = folder / f"{name}-{hashlib.sha256(state.tobytes()).hexdigest()[:16]}.json"
    if not file.exists():
        file.write_text(json.dumps(plant.optimum(state)))
    return json.loads(file.read_text())


def start(module: Exported, read: list[int] | slice, horizon: float, tick: float | None) -> Law:
    """Returns the law of an exported file for one run. It reads these elements of the state."""
    remaining = (lambda t, y: module["remaining"](t, y[read])) if "remaining" in module else None
    finish = cast(float, module.get("FINISH", 0.0))
    memory = module["Memory"]() if "Memory" in module else None
    step = (lambda t, dt, y: module["step"](t, dt, y[read], memory)) if memory else None
    return Law(lambda t, y: module["control"](t, y[read]), horizon, tick, remaining, finish, step)


def worst_violation(outcomes: list[Outcome]) -> str:
    violations = [(amount, constraint) for outcome in outcomes for constraint, amount in outcome.violations.items() if amount > 1e-9]
    return "{:.1e} in `{}`".format(*max(violations)) if violations else "0"


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def measure(name: str, options: argparse.Namespace, folder: Path) -> None:
    """Prints the rows of an example's law, from the whole state and from sensors."""
    store = ["--json", "--db", str(folder / f"{name}.db")]
    began = time.perf_counter()
    solved = json.loads(subprocess.check_output([options.hjbdb, "solve", name, *store, *(f"--spread={spread}" for spread in SPREADS[name])]))
    seconds = time.perf_counter() - began

    plant = PLANTS[name]() if name in PLANTS else plants.Direct(name)
    shares = np.random.default_rng(7).uniform(-1, 1, (STATES.get(name, 6), len(SPREADS[name])))
    states = plant.initial + shares @ directions(plant, SPREADS[name])
    nominal, *optima = (kept_optimum(name, plant, state, options.keep or folder) for state in (plant.initial, *states))

    variants: list[list[str]] = [[], ["--sensors", "12"]] if name in WITH_SENSORS else [[]]
    for flags in variants:
        file = str(folder / "law.py")
        exported = json.loads(subprocess.check_output([options.hjbdb, "export", "latest", "--out", file, *store, *flags]))
        read: list[int] | slice = [sensor["index"] for sensor in exported["sensors"]] if flags else slice(None)
        module = runpy.run_path(file)
        outcomes = [close(plant, start(module, read, solved["horizon"], solved["law"].get("tick")), state) for state in states]
        excess = np.array([outcome.cost for outcome in outcomes]) / optima - 1
        print_row(f"{name}, 12 sensors" if flags else name, str(len(states)),
                  *(f"{each:+.1e}" for each in (excess.min(), np.median(excess), excess.max())), worst_violation(outcomes),
                  str(solved["law"]["samples"]), f"{seconds:.1f} s", f"{solved['cost'] / nominal - 1:+.0e}")
        if options.each:
            for share, each, outcome in zip(shares, excess, outcomes):
                print_row(f"from {share.round(2)}", "", "", "", f"{each:+.1e}", worst_violation([outcome]), "", "", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("hjbdb", help="the program")
    parser.add_argument("examples", nargs="*", help="default: all without noise")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keeps the optima between runs; empty it after a change of a model")
    parser.add_argument("--each", action="store_true", help="adds a row for each state, which is given by its shares of the spreads")
    options = parser.parse_intermixed_args()
    for name in options.examples:
        if name not in SPREADS:
            parser.error(f"no example {name!r}: choose among {', '.join(SPREADS)}")
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    print_row(*COLUMNS)
    print_row(*["---"] * len(COLUMNS))
    failed = []
    with tempfile.TemporaryDirectory() as temporary:
        for name in options.examples or SPREADS:
            try:
                measure(name, options, Path(temporary))
            except subprocess.CalledProcessError:
                failed.append(name)
    if failed:
        raise SystemExit(f"hjbdb failed on {', '.join(failed)}")


if __name__ == "__main__":
    main()
