"""Monitors of any size: dependency graphs of three shapes, and monitors with a given number of noise sites."""

from benchmarks.monitors.tags import joined, ranged

_X = ranged("x", 0, 1)


def chain(streams: int) -> str:
    """Each stream reads the one before it."""
    steps = [f"output s{i} := {f's{i - 1}' if i else 'x'} + 1.0" for i in range(streams - 2)]
    return joined([_X, *steps, _published("y", f"s{streams - 3}")])


def fan(streams: int) -> str:
    """One input feeds many branches of two streams, and each branch is published."""
    branches = ([f"output s{i} := x * {i + 2}.0", _published(f"y{i}", f"s{i}")] for i in range(streams // 2))
    return joined([_X, *(line for branch in branches for line in branch)])


def diamonds(streams: int) -> str:
    """Two branches part and join, again and again, so the number of paths doubles with every three streams."""
    lines, top = [_X], "x"
    for i in range(streams // 3):
        lines += [f"output a{i} := {top} * 0.25", f"output b{i} := {top} * 0.75", f"output s{i} := a{i} + b{i}"]
        top = f"s{i}"
    return joined([*lines, _published("y", top)])


def periodic_sites(sites: int, *, periods: int = 1) -> str:
    """One sum for each of many inputs, released at one of `periods` different periods."""
    sums = (_published(f"y{i}", f"x{i}", 1 + i % periods) for i in range(sites))
    return joined([*(ranged(f"x{i}", 0, 1) for i in range(sites)), *sums])


def event_sites(sites: int) -> str:
    """Many inputs, each of which is published whenever it arrives."""
    return joined([f"{ranged(f'x{i}', 0, 1)}\n#[public]\noutput y{i} := x{i}" for i in range(sites)])


def keyed_sums(keys: int, families: int = 1, buckets: int = 1) -> str:
    """Published sums for each listed value of a private key."""
    lines = [f'#[keys="{",".join(map(str, range(keys)))}"] input k: UInt64', _X]
    for i in range(families):
        lines.append(f"output x{i}(p) spawn with k eval when k == p with x * x * {i + 1}.0")
        total = f"x{i}(p).aggregate(over: {buckets}s, using: sum)"
        lines.append(f"#[public] output y{i}(p) spawn with k eval @Global(1s) with {total}")
    return joined(lines)


def range_counts(bins: int) -> str:
    """A histogram with two streams for each bin. It has the inputs of `keyed_sums`."""
    lines = ["input k: UInt64", "input x: Float64"]
    for i in range(bins):
        lines.append(f"output b{i} eval when x >= {i}.0 && x < {i + 1}.0 with 1")
        lines.append(f"#[public] output y{i} @1s := b{i}.aggregate(over: 1s, using: count)")
    return joined(lines)


def window_sum(buckets: int) -> str:
    return joined([_X, f"#[public]\noutput y @1s := x.aggregate(over: {buckets}s, using: sum)"])


def running_sum() -> str:
    return joined([_X, "#[public]\noutput y := x.aggregate(over_discrete: all, using: sum)"])


def _published(name: str, term: str, period: int = 1) -> str:
    return f"#[public]\noutput {name} @{period}s := {term}.aggregate(over: {period}s, using: sum)"
