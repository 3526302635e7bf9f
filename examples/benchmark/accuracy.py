"""Times whole commands of `solve --accuracy`, beside direct.py."""

import math
import re
import statistics
import sys
import tomllib

from measure import HERE, ROOT, Bench, measure, row, table
from score import Reference

# The optima are those of `direct.py EXAMPLE 200`.
OPTIMA = {
    "heat": 0.8840258,
    "burgers": 0.08463009,
    "reaction-diffusion": 0.08238440,
    "bilinear-reaction-diffusion": 0.1059392,
    "allen-cahn": 0.8824003,
    "fitzhugh-nagumo": 0.03601697,
    "damped-wave": 4.297965,
}
ACCURACY = ("--accuracy", "1e-4")


def text_of(name: str) -> str:
    return (ROOT / "examples" / f"{name}.toml").read_text()


def with_line(text: str, key: str, value: str) -> str:
    """Gives a key of a problem file another value."""
    changed, count = re.subn(rf"(?m)^{key} = .*$", f"{key} = {value}", text)
    assert count == 1, key
    return changed


def with_dearer_control(text: str) -> str:
    running = tomllib.loads(text)["cost"]["running"]
    return with_line(text, "running", f'"{running.replace("u^2", "2*u^2")}"')


def with_ten_times_the_points(text: str) -> str:
    points = tomllib.loads(text)["grid"]["points"]
    return with_line(text, "points", str([round(n * 10 ** (1 / len(points))) for n in points]))


def examples(bench: Bench) -> None:
    table("`--accuracy 1e-4`", "error", "hjbdb", "direct.py", "direct.py / hjbdb", "changed cost", "with `--reuse-basis`", "gain")
    ratios, gains = [], []
    for name, optimum in OPTIMA.items():
        bench.reset("first.db")
        measure(bench.hjbdb("solve", name, *ACCURACY, db="first.db"))
        changed = ("solve", bench.write(name, with_dearer_control(text_of(name))), *ACCURACY)
        direct, ours, empty, reused = bench.medians(
            lambda: measure([sys.executable, str(HERE / "direct.py"), name, "25"]),
            bench.fresh("solve", name, *ACCURACY),
            bench.fresh(*changed),
            bench.fresh(*changed, "--reuse-basis", seed="first.db"),
        )
        # direct.py is timed by its own clock, which leaves out the start of Python and its imports.
        ratios.append(direct.offline / ours.wall)
        gains.append(empty.wall / reused.wall)
        row(
            name, f"{ours.cost / optimum - 1:.0e}", f"{ours.wall:.3f} s", f"{direct.offline:.2f} s", f"{ratios[-1]:.1f}",
            f"{empty.wall:.3f} s", f"{reused.wall:.3f} s", f"{gains[-1]:.1f}",
        )
    row("geometric mean", "", "", "", f"{statistics.geometric_mean(ratios):.1f}", "", "", f"{statistics.geometric_mean(gains):.1f}")


def growth(bench: Bench) -> None:
    table("times the time at 1e-4", "at 1e-6", "ten times the horizon", "ten times the grid points")
    for name in OPTIMA:
        text = text_of(name)
        longer = with_line(text, "horizon", str(10 * tomllib.loads(text)["horizon"]))
        base, *others = bench.medians(
            bench.fresh("solve", name, *ACCURACY),
            bench.fresh("solve", name, "--accuracy", "1e-6"),
            bench.fresh("solve", bench.write("longer", longer), *ACCURACY),
            bench.fresh("solve", bench.write("finer", with_ten_times_the_points(text)), *ACCURACY),
        )
        row(name, *(f"{other.wall / base.wall:.1f}" for other in others))


def grids(bench: Bench) -> None:
    table("`--accuracy 1e-3`, one run each", "points", "error", "whole command", "peak memory", "store")
    for path in sorted((HERE / "problems/large").glob("*.toml")):
        text = path.read_text()
        reference = Reference.of(text)
        spec = tomllib.loads(text)
        points = math.prod(spec["parameters"][n] for n in spec["grid"]["points"])
        m = bench.fresh("solve", str(path), *reference.flags)()
        stored = (bench.folder / "run.db").stat().st_size
        row(path.stem, points, f"{reference.excess(m.cost):.0e}", f"{m.wall:.1f} s", f"{m.megabytes / 1e3:.1f} GB", f"{stored / 1e6:.0f} MB")
