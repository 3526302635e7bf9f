"""Solves the files in problems/, and holds each answer to the optimum in the file's header.

A header gives `# source:` and `# optimum:`, and may give `# known to:` (the optimum's relative uncertainty) and `# flags:`.
"""

import json
import re
import statistics
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

from measure import HERE, Bench, row, table
from replay import replay

MAX_VIOLATION = 1e-4


@dataclass
class Reference:
    """A problem file's header."""

    source: str
    optimum: float
    # The optimum may be lower.
    at_most: bool
    uncertainty: float
    flags: list[str]

    @staticmethod
    def of(text: str) -> "Reference":
        header = dict(re.findall(r"(?m)^# (source|optimum|known to|flags): (.*)$", text))
        flags = header.get("flags", "").split()
        if "--accuracy" not in flags:
            flags += ["--accuracy", "1e-4"]
        optimum = header["optimum"]
        return Reference(header["source"], float(optimum.split()[-1]), optimum.startswith("at most"), float(header.get("known to", 1e-6)), flags)

    def accuracy(self) -> float:
        return float(self.flags[self.flags.index("--accuracy") + 1])

    def excess(self, cost: float) -> float:
        return (cost - self.optimum) / abs(self.optimum)

    def admits(self, cost: float) -> bool:
        excess = self.excess(cost)
        return (excess if self.at_most else abs(excess)) <= self.accuracy() + self.uncertainty


def score(bench: Bench, path: Path) -> tuple[float, list[str]]:
    """Prints a problem's row. Returns its time, and what is wrong with its answer."""
    text = path.read_text()
    reference = Reference.of(text)
    solve = ("solve", str(path), *reference.flags)
    known = (path.stem, reference.source, f"{'at most ' * reference.at_most}{reference.optimum}")
    bench.reset()
    run = subprocess.run(bench.hjbdb(*solve), capture_output=True, text=True)
    if run.returncode:
        row(*known, "failed", "", "", "", "")
        return float("inf"), [run.stderr.strip()]
    result = json.loads(run.stdout)
    cost = result["cost"]
    faults = []
    if not reference.admits(cost):
        faults.append(f"the cost is {reference.excess(cost):+.1e} from the optimum")
    for name, control in tomllib.loads(text)["controls"].items():
        if "values" in control and not set(result["control"][name]) <= set(control["values"]):
            faults.append(f"{name} takes a value that is not listed")
    replayed = replay(text, result["time"], result["control"])
    difference = ""
    if replayed:
        share = abs((replayed.cost - cost) / reference.optimum)
        difference = f"{share:.0e}"
        if share > reference.accuracy() or replayed.violation > MAX_VIOLATION:
            faults.append(f"by SciPy the control costs {replayed.cost:.8g}, and violates a constraint by {replayed.violation:.1e}")
    (timed,) = bench.medians(bench.fresh(*solve))
    row(*known, f"{cost:.7g}", f"{reference.excess(cost):.0e}", f"{result['error']['total']:.0e}", difference, f"{timed.wall:.2f} s")
    return timed.wall, faults


def problems(bench: Bench) -> None:
    table("problem", "source of the optimum", "optimum", "cost", "error", "estimate", "replay", "time")
    times, faults = [], []
    for path in sorted((HERE / "problems").glob("*.toml")):
        seconds, own = score(bench, path)
        faults += [f"{path.stem}: {fault}" for fault in own]
        if "grid" not in tomllib.loads(path.read_text()):
            times.append(seconds)
    print(f"\nThe {len(times)} problems without a grid take a median of {statistics.median(times):.2f} s, and at most {max(times):.2f} s.")
    for fault in faults:
        print(f"WRONG: {fault}", file=sys.stderr)
    bench.failed |= bool(faults)
