"""Specifications past each limit, with words that the refusal must have."""

from collections.abc import Callable

from benchmarks.monitors.shapes import chain, keyed_sums
from benchmarks.monitors.tags import joined, ranged

_X = ranged("x", 0, 1)
_HOURLY = "x{0}.aggregate(over: 1h, using: sum)"


def _published(formula: str, pacing: str = "") -> str:
    return joined([_X, f"#[public] output y {pacing} := {formula}"])


def _side_by_side(count: int, formula: str, pacing: str = "") -> str:
    return joined(
        [f"{ranged(f'x{i}', 0, 1)}\n#[public] output y{i} {pacing} := {formula.format(i)}" for i in range(count)]
    )


def _alternatives(count: int) -> str:
    names = [f"a{i}" for i in range(count)]
    return joined([*(f"input {name}: Bool" for name in names), f"#[public] output y @({' || '.join(names)}) := 1"])


def _doubling(streams: int) -> str:
    steps = (f"output t{i + 1} := (t{i}, t{i})" for i in range(streams))
    return joined([_published("x"), "output t0 := x", *steps])


OVERSIZED: dict[str, tuple[Callable[[], str], str]] = {
    "file size": (lambda: " " * 5_000_000, "limit of 4,000,000 bytes"),
    "tokens": (lambda: "x " * 1_900_000, "limit of 500,000 tokens"),
    "declarations": (lambda: "".join(f"input x{i}: Bool\n" for i in range(50_000)), "limit of 20,000 declarations"),
    "one declaration": (lambda: _published(" + ".join(["x"] * 100_000)), "limit of 20,000 tokens"),
    "brackets": (lambda: _published("(" * 5000 + "x" + ")" * 5000), "limit of 100"),
    "chain of operators": (lambda: _published(" + ".join(["x"] * 5000)), "limit of 400"),
    "chain of signs": (lambda: _published("-" * 10_000 + "x"), "limit of 400"),
    "chain of conditions": (lambda: _published("if x > 0.0 then x else " * 2000 + "x"), "limit of 400"),
    "chain of defaults": (lambda: _published("x.hold()" + ".defaults(to: x.hold())" * 1500, "@x"), "limit of 400"),
    "chain of streams": (lambda: chain(400), "minutes, which is over the limit of 5"),
    "nested tuples": (lambda: _published("(" * 30 + "x" + ", x)" * 30), "limit of 6"),
    "doubling tuples": (lambda: _doubling(40), "limit of 1,024 fields"),
    "alternatives in a pacing": (lambda: _alternatives(30), "limit of 511 combinations"),
    "window": (lambda: _published("x.aggregate(over: 100000d, using: sum)", "@1s"), "4,000,000 buckets"),
    "discrete window": (lambda: _published("x.aggregate(over_discrete: 9000000000, using: sum)"), "4,000,000 buckets"),
    "offset": (lambda: _published("x.offset(by: -40000).defaults(to: 0.0)"), "offset"),
    "bounded hold": (lambda: _published("x.hold(for_discrete: 2000000, or: 0.0)", "@1s"), "1 to 1,000,000"),
    "schedule": (lambda: _published("1", "@1ms") + "\noutput z @1d := 1", "9,999,999 steps"),
    "keys": (lambda: keyed_sums(100_000, 1), "limit of 10,000 keys"),
    "listed instances": (lambda: keyed_sums(16, 70), "limit of 2,048 instances"),
    "noise sites, from streams": (lambda: _side_by_side(1100, "x{}"), "limit of 1,024 noise sites"),
    # The fewest trees of four sites that pass the limit.
    "noise sites, known only from the plan": (
        lambda: _side_by_side(257, f"{_HOURLY} + {{0}}.0", "@1s"),
        "limit of 1,024 noise sites",
    ),
}
