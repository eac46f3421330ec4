"""Searches generated specifications for a broken bound, a private crash or an overspent budget.

python tests/search.py --first 0 --count 100000
python tests/search.py --replay 1234
"""

import argparse
import gc
import random
import sys
import time
from collections import Counter

import laws
from climbing import climb
from comparing import Comparison
from corners import Corners
from generator import Generator
from monitors import bounds, silent
from rtlola_dp import SpecError

#: The shares of the seeds that get a large specification, and that also go through the planner.
_LARGE, _PLANNED = 0.01, 0.03
_COUNTS = ("generated", "accepted", "bounded", "planned", "failed")


def examine(seed, counts, show=lambda text: None):
    """Raises whatever goes wrong. A specification that is refused with a message is no failure."""
    generator = random.Random(seed)
    kind, planned = Generator if generator.random() < _LARGE else Corners, generator.random() < _PLANNED
    case = kind(generator).case()
    counts["generated"] += 1
    show(lambda: f"{case.text}\n\n// themes: {', '.join(case.themes)}; options: {case.options}")
    try:
        comparison = Comparison(case, *bounds(case.text))
    except SpecError as error:
        show(lambda message=str(error): f"refused: {message}")
        return
    counts["accepted"] += 1
    if comparison.targets:
        counts["bounded"] += 1
        show(lambda: f"\n// The raw side:\n{comparison.text}")
        show(lambda: "\n".join(_stated(name, comparison.machine.bounds[name]) for name in comparison.targets))
        climb(generator, case, comparison)
    if planned and (compilation := laws.compile_case(case)):
        counts["planned"] += 1
        laws.budget_holds(generator, case, compilation, silent(compilation.spec))


def _stated(name, bound):
    return f"// {name}: {bound.range}, {bound.changes.count} changes, {bound.gaps.count} gaps, {bound.diff}"


def search(first, count, every):
    """Prints a line for each failure, and one for every `every` seeds. Gives the number of failures."""
    counts, start, done = Counter(), time.process_time(), first

    def progress():
        each = 1000 * (time.process_time() - start) / max(1, done - first)
        figures = ", ".join(f"{counts[name]} {name}" for name in _COUNTS)
        print(f"{figures}; {each:.0f} ms each; go on with --first {done} --count {first + count - done}", flush=True)

    try:
        for seed in range(first, first + count):
            try:
                examine(seed, counts)
            except Exception as error:
                counts["failed"] += 1
                print(f"seed {seed}: {type(error).__name__}: {' '.join(str(error).split())[:200]}", flush=True)
            done = seed + 1
            if (done - first) % every == 0 and done < first + count:
                progress()
    finally:
        progress()
    return counts["failed"]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=_positive, default=1000, help="how many specifications to try")
    parser.add_argument("--every", type=_positive, default=1000, help="how many lie between two lines of progress")
    parser.add_argument("--replay", type=int, metavar="SEED", help="show one specification, its bounds and its failure")
    options = parser.parse_args(arguments)
    if options.replay is None:
        return int(search(options.first, options.count, options.every) > 0)
    examine(options.replay, Counter(), lambda text: print(text(), flush=True))
    print("no failure")
    return 0


def _positive(text):
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number above 0")
    return int(text)


if __name__ == "__main__":
    gc.freeze()  # Otherwise each collection walks through all that the imports have left.
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
