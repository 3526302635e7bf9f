"""Times hjbdb beside independent programs, in alternating runs, and prints the tables of docs/figures.md.

Needs Linux, Go, git, gcc and SciPy, and an idle machine. With no section named, the usual ones run, which takes a
few minutes. The others take a quarter of an hour together, and "large" needs 20 GiB of memory.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import accuracy
import score
import trees
from measure import Bench

USUAL = [accuracy.examples, accuracy.growth, score.problems, accuracy.grids, trees.reduced, trees.reactor]
OTHERS = [trees.resources, trees.full, trees.scaling, trees.widths, trees.answers, trees.peak, trees.large]


def main() -> None:
    sections = {section.__name__: section for section in USUAL + OTHERS}
    usual = [section.__name__ for section in USUAL]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; the first {len(usual)} are the usual ones")
    parser.add_argument("--repeats", type=int, default=3, help="the number of runs that a median is taken of")
    args = parser.parse_args()
    unknown = set(args.sections) - set(sections)
    if unknown:
        parser.error(f"unknown sections {sorted(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), args.repeats)
        for name in args.sections or usual:
            sections[name](bench)
    sys.exit(bench.failed)


if __name__ == "__main__":
    main()
