"""Times hjbdb beside online.c and tsa.py, in alternating runs, and prints the ratios as Markdown tables.

Needs Linux, Go, gcc and SciPy, and an idle machine. With no section named, all but "large" run,
which takes about a quarter of an hour; "large" needs 20 GiB of memory.
"""

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
# problem -> POD rank, DEIM rank
RANKS = {"reaction-diffusion": (6, 6), "burgers": (8, 0)}
REDUCED = [("reaction-diffusion", "5", "0.1"), ("burgers", "11", "0.1"), ("burgers", "3", "0.05")]


@dataclass
class Measurement:
    """What a command reported, and its wall time and peak memory."""

    wall: float
    megabytes: float
    offline: float = 0
    solve: float = 0
    store: float = 0
    nodes: int = 0
    cost: float = 0


def measure(command: list[str]) -> Measurement:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    result = json.loads(output)
    seconds = result.get("seconds", {})
    if not isinstance(seconds, dict):
        seconds = {"offline": seconds}
    stages = {stage: seconds.get(stage, 0) for stage in ("offline", "solve", "store")}
    return Measurement(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6, **stages, nodes=result.get("nodes", 0), cost=result.get("cost", 0))


def table(*headings: str) -> None:
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")


def row(*cells: str | int) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self.repeats = folder, repeats
        for name, tags in (("hjbdb", ""), ("plain", "noasm")):
            subprocess.run(["go", "build", "-tags", tags, "-o", folder / name, "./cmd/hjbdb"], check=True, cwd=ROOT)
        for name in RANKS:
            measure(self.hjbdb("offline", name, *self.ranks(name), db="bases.db"))

    @staticmethod
    def ranks(name: str) -> list[str]:
        rank, points = RANKS[name]
        return ["--rank", str(rank), *(["--deim-rank", str(points)] if points else [])]

    def hjbdb(self, *args: str, db: str = "run.db", binary: str = "hjbdb") -> list[str]:
        return [str(self.folder / binary), *args, "--json", "--db", str(self.folder / db)]

    def fresh(self, *args: str, binary: str = "hjbdb") -> Callable[[], Measurement]:
        """A run of hjbdb on a store that holds the two bases and nothing else."""

        def run() -> Measurement:
            self.reset("run.db", args)
            return measure(self.hjbdb(*args, binary=binary))

        return run

    def reset(self, db: str, args: tuple[str, ...]) -> None:
        (self.folder / db).unlink(missing_ok=True)
        if "--reuse-basis" in args:
            shutil.copyfile(self.folder / "bases.db", self.folder / db)
        os.sync()

    def twice(self, *args: str) -> Measurement:
        """The slower of two runs at once. They share only the machine, so they show what its second core can give."""
        stores = ("left.db", "right.db")
        for db in stores:
            self.reset(db, args)
        with ThreadPoolExecutor(len(stores)) as pool:
            return max(pool.map(measure, [self.hjbdb(*args, db=db) for db in stores]), key=lambda m: m.solve)

    def medians(self, *runs: Callable[[], Measurement]) -> list[Measurement]:
        rounds = [[vars(run()) for run in runs] for _ in range(self.repeats)]
        return [Measurement(**{key: statistics.median_low(m[key] for m in own) for key in own[0]}) for own in zip(*rounds)]

    def compile(self, source: str, name: str, *flags: str) -> str:
        subprocess.run(["gcc", "-O3", "-march=native", *flags, HERE / source, "-o", self.folder / name, "-lm"], check=True)
        return str(self.folder / name)

    def stored_bytes(self) -> int:
        return json.loads(subprocess.check_output(self.hjbdb("query", "list")))["runs"][-1]["bytes"]

    def plain_write(self) -> Measurement:
        """Writes and syncs as many bytes as the newest run takes."""
        size, block, path = self.stored_bytes(), os.urandom(1 << 20), self.folder / "plain.bin"
        start = time.perf_counter()
        with path.open("wb", buffering=0) as file:
            for _ in range(size >> 20):
                file.write(block)
            os.fsync(file.fileno())
        seconds = time.perf_counter() - start
        path.unlink()
        return Measurement(seconds, size / 1e6)

    def reduced(self) -> None:
        for name, (rank, points) in RANKS.items():
            measure([sys.executable, str(HERE / "tsa.py"), name, "--rank", str(rank), "--dump", str(self.folder / f"{name}.bin")])
            self.compile("online.c", name, "-fopenmp", f"-DL={rank}", f"-DK={points}")
        table(
            "reduced solve", "nodes", "hjbdb", "online.c", "C / hjbdb", "one thread / two",
            "two solves in turn / at once", "plain Go / hjbdb", "stored", "peak memory", "storing / plain write",
        )
        for name, controls, dt in REDUCED:
            solve = ("solve", name, "--reuse-basis", "--controls", controls, "--dt", dt, "--threads")
            baseline = [str(self.folder / name), str(self.folder / f"{name}.bin"), controls, dt]
            # The runs on one thread and on two each follow another of hjbdb's, so that they find the memory in the same state.
            c, both, plain, one, ours, write = self.medians(
                lambda: measure(["env", "OMP_NUM_THREADS=2", *baseline]), lambda: self.twice(*solve, "1"),
                self.fresh(*solve, "2", binary="plain"), self.fresh(*solve, "1"), self.fresh(*solve, "2"), self.plain_write,
            )
            row(
                f"{name} U{controls}, dt {dt}", ours.nodes, f"{ours.solve:.2f} s", f"{c.solve:.2f} s",
                f"{c.solve / ours.solve:.1f}", f"{one.solve / ours.solve:.2f}",
                f"{2 * one.solve / both.solve:.2f}", f"{plain.solve / ours.solve:.1f}",
                f"{write.megabytes:.0f} MB", f"{ours.megabytes:.0f} MB", f"{ours.store / write.wall:.1f}",
            )

    def full(self) -> None:
        table("full order", "hjbdb", "tsa.py", "tsa.py / hjbdb", "one thread / two", "plain Go / hjbdb")
        for name in RANKS:
            for label, stage, ours, theirs in (
                ("U3", "solve", ["solve", name, "--full"], ["--full", "--controls", "3"]),
                ("offline stage", "offline", ["offline", name, *self.ranks(name)], ["--rank", str(RANKS[name][0])]),
            ):
                python, plain, one, two = (getattr(m, stage) for m in self.medians(
                    lambda: measure([sys.executable, str(HERE / "tsa.py"), name, *theirs]), self.fresh(*ours, "--threads", "2", binary="plain"),
                    self.fresh(*ours, "--threads", "1"), self.fresh(*ours, "--threads", "2"),
                ))
                row(f"{name} {label}", f"{two:.2f} s", f"{python:.1f} s", f"{python / two:.1f}", f"{one / two:.2f}", f"{plain / two:.1f}")

    def burgers_on(self, points: int) -> str:
        path = self.folder / f"burgers{points}.toml"
        path.write_text((ROOT / "examples/burgers.toml").read_text().replace("[41, 41]", f"[{points}, {points}]"))
        return str(path)

    def scaling(self) -> None:
        table("more nodes", "nodes", "time", "times the nodes", "times the time")
        for name, fewer, more in (
            ("reaction-diffusion", ["--controls", "3"], ["--controls", "4"]),
            ("burgers", ["--controls", "2", "--dt", "0.05"], ["--dt", "0.05"]),
        ):
            a, b = self.medians(*(self.fresh("solve", name, "--reuse-basis", *flags) for flags in (fewer, more)))
            row(name, f"{a.nodes} to {b.nodes}", f"{a.solve:.3f} s to {b.solve:.3f} s", f"{b.nodes / a.nodes:.1f}", f"{b.solve / a.solve:.1f}")
        table("Burgers' grid", "offline stage", "for each snapshot and point", "online, for each node")
        for points in (41, 129):
            # Without pruning, both grids give 2047 snapshots and the same online trees. Their difference leaves out the replay.
            solve = ("solve", self.burgers_on(points), "--rank", "8", "--offline-prune", "0", "--prune", "0", "--keep", "path", "--controls")
            small, large = self.medians(self.fresh(*solve, "2"), self.fresh(*solve, "5"))
            each = (large.solve - small.solve) / (large.nodes - small.nodes)
            row(f"{points} x {points}", f"{small.offline:.2f} s", f"{small.offline / 2047 / points**2 * 1e9:.0f} ns", f"{each * 1e9:.0f} ns")

    def widths(self) -> None:
        table("at most 5000 nodes a level", "cost", "solve", "peak memory")
        for name in RANKS:
            for controls, dt in (("9", "0.02"), ("21", "0.005")):
                (m,) = self.medians(self.fresh("solve", name, "--reuse-basis", "--controls", controls, "--dt", dt, "--max-width", "5000"))
                row(f"{name} U{controls}, dt {dt}", f"{m.cost:.7f}", f"{m.solve:.2f} s", f"{m.megabytes:.0f} MB")

    def answers(self) -> None:
        solve = ("solve", "burgers", "--reuse-basis", "--dt", "0.05")
        nodes = self.fresh(*solve)().nodes
        table(f"on a run of {nodes} nodes", "whole command", "peak memory")
        for label, args in (("the solve again", solve), ("query feedback at a node", ("query", "feedback", "latest", "--level", "19", "--node", "400000"))):
            (m,) = self.medians(lambda: measure(self.hjbdb(*args)))
            row(label, f"{m.wall * 1e3:.0f} ms", f"{m.megabytes:.0f} MB")

    def peak(self) -> None:
        peak = float(subprocess.check_output([self.compile("peak.c", "peak")]))
        output = subprocess.check_output(["go", "test", "-run", "^$", "-bench", "Dense", "./internal/numeric/lanes"], cwd=ROOT, text=True)
        kernel = float(re.findall(r"([\d.]+) GFLOP/s", output)[0])
        table("one core's peak", "the dense kernel", "share")
        row(f"{peak:.0f} GFLOP/s", f"{kernel:.0f} GFLOP/s", f"{kernel / peak:.0%}")

    def large(self) -> None:
        table("large, one run each", "nodes", "cost", "whole command", "peak memory")
        for label, args in (
            ("reaction-diffusion full U4", ["solve", "reaction-diffusion", "--full", "--controls", "4"]),
            ("reaction-diffusion full U5", ["solve", "reaction-diffusion", "--full", "--controls", "5", "--max-memory", "20GiB"]),
            ("Burgers' offline stage on 301 x 301", ["offline", self.burgers_on(301)]),
        ):
            m = self.fresh(*args)()
            row(label, m.nodes or "", f"{m.cost:.8f}" if m.cost else "", f"{m.wall:.1f} s", f"{m.megabytes / 1e3:.1f} GB")


def main() -> None:
    usual = ["reduced", "full", "scaling", "widths", "answers", "peak"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(usual)}, large")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    if unknown := set(args.sections) - {*usual, "large"}:
        parser.error(f"unknown sections {sorted(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), args.repeats)
        for section in args.sections or usual:
            getattr(bench, section)()


if __name__ == "__main__":
    main()
