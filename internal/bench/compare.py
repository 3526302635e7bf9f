"""Times hjbdb's reduced solve beside online.c, in alternating runs, and prints the ratios.

Needs Linux, Go, gcc and SciPy. Run from the repository's root:

    python3 internal/bench/compare.py [REPEATS]
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
# problem -> POD rank, DEIM rank
RANKS = {"reaction-diffusion": (6, 6), "burgers": (8, 0)}
CASES = [("reaction-diffusion", "5", "0.1"), ("burgers", "11", "0.1"), ("burgers", "3", "0.05")]


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    nodes: int


def measure(command: list[str]) -> Measurement:
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    result = json.loads(output)
    return Measurement(result["seconds"]["solve"], usage.ru_maxrss * 1024 / 1e6, result["nodes"])


def main() -> None:
    repeats = int(sys.argv[1]) if len(sys.argv) > 1 else 3
    with tempfile.TemporaryDirectory() as folder:
        hjbdb, store = f"{folder}/hjbdb", ["--db", f"{folder}/bench.db"]
        subprocess.run(["go", "build", "-o", hjbdb, "./cmd/hjbdb"], check=True, cwd=HERE.parent.parent)
        for name, (rank, points) in RANKS.items():
            deim = ["--deim-rank", str(points)] if points else []
            for command in (
                [sys.executable, f"{HERE}/tsa.py", name, "--rank", str(rank), "--dump", f"{folder}/{name}.bin"],
                ["gcc", "-O3", "-march=native", "-fopenmp", f"-DL={rank}", f"-DK={points}", f"{HERE}/online.c", "-o", f"{folder}/{name}", "-lm"],
                [hjbdb, "offline", name, "--rank", str(rank), *deim, *store],
            ):
                subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        print("| case | nodes, hjbdb | nodes, C | hjbdb | C | hjbdb / C | hjbdb's peak memory |\n" + "|---" * 7 + "|")
        for name, controls, dt in CASES:
            solve = [hjbdb, "solve", name, "--reuse-basis", "--force", "--json", "--controls", controls, "--dt", dt, *store]
            baseline = [f"{folder}/{name}", f"{folder}/{name}.bin", controls, dt]
            ours, theirs = zip(*((measure(solve), measure(baseline)) for _ in range(repeats)))
            go, c = (statistics.median(m.seconds for m in runs) for runs in (ours, theirs))
            print(
                f"| {name} U{controls}, dt {dt} | {ours[0].nodes} | {theirs[0].nodes} | {go:.2f} s | {c:.2f} s "
                f"| {go / c:.2f} | {max(m.megabytes for m in ours):.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
