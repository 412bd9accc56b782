"""Measures the coverage of procedures, and writes it into docs/validation.md.

`python -m benchmarks.coverage [WORLDS] [PROCEDURE]...`; rows of other procedures are kept. "teeth"
counts as a procedure, and fills the table of wrong evaluations.
"""

import re
import sys
from pathlib import Path

import numpy as np

from photobench import measure_coverage
from photobench.parallel import spreading
from photobench.procedures import PROCEDURES
from tests.quick import QUICK
from tests.teeth import MISTAKES, z_with_each_mistake

PAGE = Path(__file__).parent.parent / "docs" / "validation.md"


def rewrite(table, change):
    """Replace the rows of the table that follows the comment `<!-- table -->`."""
    text = PAGE.read_text(encoding="utf-8")
    found = re.search(rf"<!-- {table} -->\n\|.*\n\|.*\n((?:\|.*\n)*)", text)
    rows = "".join(change(found[1].splitlines(keepends=True)))
    PAGE.write_text(text[: found.start(1)] + rows + text[found.end(1) :], encoding="utf-8")


def row(*names, runs, covered, rms_z):
    text = f"| {' | '.join(names)} | {runs} | {covered / runs:.1%} | {rms_z:.2f} |\n".replace(
        "%", " %"
    )
    print(text, end="", flush=True)
    return text


def measure(procedure, worlds):
    found = measure_coverage(procedure, worlds, parameters=QUICK[procedure])
    new = [row(f"`{procedure}`", f"`{name}`", **each) for name, each in found.items()]

    def merged(old):
        kept = [line for line in old if line.split("`")[1] != procedure]
        return sorted(kept + new, key=lambda line: list(PROCEDURES).index(line.split("`")[1]))

    rewrite("coverage", merged)


def measure_teeth(worlds):
    with spreading(worlds) as spread:
        scores = list(spread(z_with_each_mistake, range(worlds)))
    rows = []
    for mistake in MISTAKES:
        z = np.array([each[mistake] for each in scores])
        rows.append(
            row(mistake, runs=worlds, covered=sum(abs(z) < 1.96), rms_z=np.sqrt(np.mean(z**2)))
        )
    rewrite("teeth", lambda _: rows)


def main():
    worlds = int(sys.argv[1]) if sys.argv[1:] else 200
    for name in sys.argv[2:] or [*PROCEDURES, "teeth"]:
        if name == "teeth":
            measure_teeth(worlds)
        else:
            measure(name, worlds)


if __name__ == "__main__":
    main()
