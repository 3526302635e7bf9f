"""Times the paper's trees, beside online.c and tsa.py."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from measure import HERE, ROOT, Bench, Measurement, measure, row, table

# problem -> POD rank, DEIM rank
RANKS = {"reaction-diffusion": (6, 6), "burgers": (8, 0)}
REDUCED = [("reaction-diffusion", "5", "0.1"), ("burgers", "11", "0.1"), ("burgers", "3", "0.05")]
# The commit of the first release, which evaluates exp number by number.
RELEASE = "9d7a66c"
# That release fails on a branch that ignites, so the reaction is slowed down.
REACTOR = ["--set k0=2e10 --dt 0.02 --controls 5 --max-width 5000", "--set k0=2e10 --dt 0.2 --controls 4 --prune 0"]


def ranks(name: str) -> list[str]:
    rank, points = RANKS[name]
    return ["--rank", str(rank), *(["--deim-rank", str(points)] if points else [])]


def bases(bench: Bench) -> str:
    """Returns a store that holds the two bases and nothing else."""
    db = "bases.db"
    if not (bench.folder / db).exists():
        for name in RANKS:
            measure(bench.hjbdb("offline", name, *ranks(name), db=db))
    return db


def on_basis(bench: Bench, name: str, *flags: str, binary: str = "hjbdb") -> Callable[[], Measurement]:
    """A solve on a stored basis."""
    return bench.fresh("solve", name, "--reuse-basis", *flags, binary=binary, seed=bases(bench))


def twice(bench: Bench, name: str, *flags: str) -> Measurement:
    """The slower of two solves at once. They share only the machine, so they show what its second core can give."""
    stores = ("left.db", "right.db")
    for db in stores:
        bench.reset(db, bases(bench))
    commands = [bench.hjbdb("solve", name, "--reuse-basis", *flags, db=db) for db in stores]
    with ThreadPoolExecutor(len(stores)) as pool:
        return max(pool.map(measure, commands), key=lambda m: m.solve)


def compile_c(bench: Bench, source: str, name: str, *flags: str) -> str:
    subprocess.run(["gcc", "-O3", "-march=native", *flags, HERE / source, "-o", bench.folder / name, "-lm"], check=True)
    return str(bench.folder / name)


def stored_bytes(bench: Bench) -> int:
    return json.loads(subprocess.check_output(bench.hjbdb("query", "list")))["runs"][-1]["bytes"]


def plain_write(bench: Bench) -> Measurement:
    """Writes and syncs as many bytes as the newest run takes."""
    size, block, path = stored_bytes(bench), os.urandom(1 << 20), bench.folder / "plain.bin"
    start = time.perf_counter()
    with path.open("wb", buffering=0) as file:
        for _ in range(size >> 20):
            file.write(block)
        os.fsync(file.fileno())
    seconds = time.perf_counter() - start
    path.unlink()
    return Measurement(seconds, size / 1e6)


def reduced(bench: Bench) -> None:
    for name, (rank, points) in RANKS.items():
        measure([sys.executable, str(HERE / "tsa.py"), name, "--rank", str(rank), "--dump", str(bench.folder / f"{name}.bin")])
        compile_c(bench, "online.c", name, "-fopenmp", f"-DL={rank}", f"-DK={points}")
    table("reduced solve", "nodes", "hjbdb", "online.c", "C / hjbdb", "peak memory")
    for name, controls, dt in REDUCED:
        baseline = ["env", "OMP_NUM_THREADS=2", str(bench.folder / name), str(bench.folder / f"{name}.bin"), controls, dt]
        c, ours = bench.medians(lambda: measure(baseline), on_basis(bench, name, "--controls", controls, "--dt", dt, "--threads", "2"))
        row(f"{name} U{controls}, dt {dt}", ours.nodes, f"{ours.solve:.2f} s", f"{c.solve:.2f} s", f"{c.solve / ours.solve:.1f}", f"{ours.megabytes:.0f} MB")


def resources(bench: Bench) -> None:
    bench.build("plain", "noasm")
    table("reduced solve", "one thread / two", "two solves in turn / at once", "plain Go / hjbdb", "stored", "storing / plain write")
    for name, controls, dt in REDUCED:
        solve = (name, "--controls", controls, "--dt", dt, "--threads")
        # The runs on one thread and on two each follow another of hjbdb's, so that they find the memory in the same state.
        both, plain, one, ours, write = bench.medians(
            lambda: twice(bench, *solve, "1"), on_basis(bench, *solve, "2", binary="plain"),
            on_basis(bench, *solve, "1"), on_basis(bench, *solve, "2"), lambda: plain_write(bench),
        )
        row(
            f"{name} U{controls}, dt {dt}", f"{one.solve / ours.solve:.2f}", f"{2 * one.solve / both.solve:.2f}",
            f"{plain.solve / ours.solve:.1f}", f"{write.megabytes:.0f} MB", f"{ours.store / write.wall:.1f}",
        )


def reactor(bench: Bench) -> None:
    source = bench.folder / "release-source"
    source.mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    bench.build("release", source=source)
    table("igniting-reactor", "nodes", "hjbdb", "the first release", "release / hjbdb")
    for flags in REACTOR:
        solve = ("solve", str(HERE / "problems/igniting-reactor.toml"), "--full", "--keep", "path", *flags.split())
        old, ours = bench.medians(bench.fresh(*solve, binary="release"), bench.fresh(*solve))
        row(f"`{flags}`", ours.nodes, f"{ours.solve:.2f} s", f"{old.solve:.2f} s", f"{old.solve / ours.solve:.1f}")


def full(bench: Bench) -> None:
    bench.build("plain", "noasm")
    table("full order", "hjbdb", "tsa.py", "tsa.py / hjbdb", "one thread / two", "plain Go / hjbdb")
    for name in RANKS:
        for label, stage, ours, theirs in (
            ("U3", "solve", ["solve", name, "--full"], ["--full", "--controls", "3"]),
            ("offline stage", "offline", ["offline", name, *ranks(name)], ["--rank", str(RANKS[name][0])]),
        ):
            python, plain, one, two = (getattr(m, stage) for m in bench.medians(
                lambda: measure([sys.executable, str(HERE / "tsa.py"), name, *theirs]), bench.fresh(*ours, "--threads", "2", binary="plain"),
                bench.fresh(*ours, "--threads", "1"), bench.fresh(*ours, "--threads", "2"),
            ))
            row(f"{name} {label}", f"{two:.2f} s", f"{python:.1f} s", f"{python / two:.1f}", f"{one / two:.2f}", f"{plain / two:.1f}")


def burgers_on(bench: Bench, points: int) -> str:
    text = (ROOT / "examples/burgers.toml").read_text()
    return bench.write(f"burgers{points}", text.replace("[41, 41]", f"[{points}, {points}]"))


def scaling(bench: Bench) -> None:
    table("more nodes", "nodes", "time", "times the nodes", "times the time")
    for name, fewer, more in (
        ("reaction-diffusion", ["--controls", "3"], ["--controls", "4"]),
        ("burgers", ["--controls", "2", "--dt", "0.05"], ["--dt", "0.05"]),
    ):
        a, b = bench.medians(*(on_basis(bench, name, *flags) for flags in (fewer, more)))
        row(name, f"{a.nodes} to {b.nodes}", f"{a.solve:.3f} s to {b.solve:.3f} s", f"{b.nodes / a.nodes:.1f}", f"{b.solve / a.solve:.1f}")
    table("Burgers' grid", "offline stage", "for each snapshot and point", "online, for each node")
    for points in (41, 129):
        # Without pruning, both grids give 2047 snapshots and the same online trees. Their difference leaves out the replay.
        solve = ("solve", burgers_on(bench, points), "--rank", "8", "--offline-prune", "0", "--prune", "0", "--keep", "path", "--controls")
        small, large = bench.medians(bench.fresh(*solve, "2"), bench.fresh(*solve, "5"))
        each = (large.solve - small.solve) / (large.nodes - small.nodes)
        row(f"{points} x {points}", f"{small.offline:.2f} s", f"{small.offline / 2047 / points**2 * 1e9:.0f} ns", f"{each * 1e9:.0f} ns")


def widths(bench: Bench) -> None:
    table("at most 5000 nodes a level", "cost", "solve", "peak memory")
    for name in RANKS:
        for controls, dt in (("9", "0.02"), ("21", "0.005")):
            (m,) = bench.medians(on_basis(bench, name, "--controls", controls, "--dt", dt, "--max-width", "5000"))
            row(f"{name} U{controls}, dt {dt}", f"{m.cost:.7f}", f"{m.solve:.2f} s", f"{m.megabytes:.0f} MB")


def answers(bench: Bench) -> None:
    solve = ("solve", "burgers", "--reuse-basis", "--dt", "0.05")
    nodes = bench.fresh(*solve, seed=bases(bench))().nodes
    table(f"on a run of {nodes} nodes", "whole command")
    for label, args in (("the solve again", solve), ("query feedback at a node", ("query", "feedback", "latest", "--level", "19", "--node", "400000"))):
        (m,) = bench.medians(lambda: measure(bench.hjbdb(*args)))
        row(label, f"{m.wall * 1e3:.0f} ms")


def peak(bench: Bench) -> None:
    peak = float(subprocess.check_output([compile_c(bench, "peak.c", "peak")]))
    output = subprocess.check_output(["go", "test", "-run", "^$", "-bench", "Dense", "./internal/numeric/lanes"], cwd=ROOT, text=True)
    kernel = float(re.findall(r"([\d.]+) GFLOP/s", output)[0])
    table("one core's peak", "the dense kernel", "share")
    row(f"{peak:.0f} GFLOP/s", f"{kernel:.0f} GFLOP/s", f"{kernel / peak:.0%}")


def large(bench: Bench) -> None:
    table("large, one run each", "nodes", "cost", "whole command", "peak memory")
    for label, args in (
        ("reaction-diffusion full U4", ["solve", "reaction-diffusion", "--full", "--controls", "4"]),
        ("reaction-diffusion full U5", ["solve", "reaction-diffusion", "--full", "--controls", "5", "--max-memory", "20GiB"]),
        ("Burgers' offline stage on 301 x 301", ["offline", burgers_on(bench, 301)]),
    ):
        m = bench.fresh(*args)()
        row(label, m.nodes or "", f"{m.cost:.8f}" if m.cost else "", f"{m.wall:.1f} s", f"{m.megabytes / 1e3:.1f} GB")
