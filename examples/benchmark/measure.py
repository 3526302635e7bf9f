"""What the benchmarks share: building hjbdb, timing commands in alternating runs, and printing Markdown tables."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent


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
    """Runs a command that prints JSON. If it fails, so does the benchmark."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    result = json.loads(output)
    seconds = result.get("seconds", {})
    if not isinstance(seconds, dict):
        seconds = {"offline": seconds}
    stages = {stage: seconds.get(stage, 0) for stage in ("offline", "solve", "store")}
    return Measurement(wall, usage.ru_maxrss * 1024 / 1e6, **stages, nodes=result.get("nodes", 0), cost=result.get("cost", 0))


def table(*headings: str) -> None:
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")


def row(*cells: str | int) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


class Bench:
    """A folder for programs and stores, and the number of runs that a median is taken of."""

    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder = folder
        self.repeats = repeats
        # An answer was wrong.
        self.failed = False
        self.build("hjbdb")

    def build(self, name: str, tags: str = "", source: Path = ROOT) -> None:
        if not (self.folder / name).exists():
            subprocess.run(["go", "build", "-tags", tags, "-o", self.folder / name, "./cmd/hjbdb"], check=True, cwd=source)

    def hjbdb(self, *args: str, db: str = "run.db", binary: str = "hjbdb") -> list[str]:
        return [str(self.folder / binary), *args, "--json", "--db", str(self.folder / db)]

    def reset(self, db: str = "run.db", seed: str | None = None) -> None:
        """Removes a store, or makes it a copy of the seed."""
        (self.folder / db).unlink(missing_ok=True)
        if seed:
            shutil.copyfile(self.folder / seed, self.folder / db)
        os.sync()

    def fresh(self, *args: str, binary: str = "hjbdb", seed: str | None = None) -> Callable[[], Measurement]:
        """A run of hjbdb on an empty store, or on a copy of the seed."""

        def run() -> Measurement:
            self.reset(seed=seed)
            return measure(self.hjbdb(*args, binary=binary))

        return run

    def medians(self, *runs: Callable[[], Measurement]) -> list[Measurement]:
        """Makes the runs in turn, several times over, and returns the median of each figure."""
        rounds = [[vars(run()) for run in runs] for _ in range(self.repeats)]
        return [Measurement(**{key: statistics.median_low(m[key] for m in own) for key in own[0]}) for own in zip(*rounds)]

    def write(self, name: str, text: str) -> str:
        """Writes a problem file, and returns its path."""
        path = self.folder / f"{name}.toml"
        path.write_text(text)
        return str(path)
