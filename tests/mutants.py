"""Makes seeded single edits to emitted monitors, and tests each that the checker accepts on adjacent traces.

python tests/mutants.py --first 0 --count 1500
python tests/mutants.py --replay 123
"""

import argparse
import difflib
import random
import re
import statistics
import sys
from collections import Counter
from functools import cache, lru_cache
from itertools import combinations

import networkx as nx

from coupling import Coupling
from monitors import Monitor, parse, ranged
from rtlola_dp import Options, ProofError, SpecError, _shim, transform
from rtlola_dp.checker.proof import prove
from rtlola_dp.language.loading import check
from rtlola_dp.language.source import Source

_X, _N = "import math\n" + ranged("x", 0, 4), "import math\n" + ranged("n", -2, 3, "Int64")
_KEYED = "output v(p) spawn with k eval when k == p with n\n"
_DEEP = {"strategy": "deep", "aggregation": "plain"}


def _sum(name, length):
    return f"{name}.aggregate(over: {length}s, using: sum)"


#: Between them, they have each mechanism and each kind of read.
SOURCES = [
    (_X + f"#[public] output y @1s := {_sum('x', 3)}", _DEEP),
    (_N + f"#[public] output y @1s := {_sum('n', 4)}\n#[public] output z @2s := {_sum('n', 2)}", {}),
    (_N + f"#[public] output y @1s := {_sum('n', 4)}", {"aggregation": "tree"}),
    (_N + "#[public] output y := n.aggregate(over_discrete: 3, using: sum)", {}),
    (_N + "output t := t.last(or: 0) + n\n#[public] output y @1s := t.hold(or: 0)", {"horizon": 200}),
    (_N + "#[public] output y := y.last(or: 0) + n", {}),
    (_X + "output d := x - x.offset(by: -2, or: 0.0)\n#[public] output y := if d > 1.0 then 2.0 else d / 4.0", _DEEP),
    (_N + "output big eval when n > 0 with n\n#[public] output y @1s := " + _sum("big", 2), _DEEP),
    (_N + "output q := 6 / n\n#[public] output y @1s := q.aggregate(over: 2s, using: max).defaults(to: 0)", _DEEP),
    (_N + "#[public] output y @1s := n.hold(for_discrete: 2, or: 0)", _DEEP),
    (_N + f"output s @1s := {_sum('n', 1)}\n#[public] output y @500ms := s.hold(or: 0) * 2", {"barriers": ["y"]}),
    (
        _N + '#[keys="1,2,3"] input k: UInt64\n' + _KEYED + "#[public] output y(p) spawn with k eval @Global(1s) with "
        f"{_sum('v(p)', 1)}",
        _DEEP,
    ),
    (
        _N + "#[public] input k: UInt64\n" + _KEYED + "#[public] output y(p) spawn with k eval @Global(1s) with "
        f"{_sum('v(p)', 2)}",
        {},
    ),
    (
        _N.replace('"-2"', '"0"') + "input k: UInt64\n" + _KEYED + "output w(p) spawn with k eval @Global(1s) with "
        f"{_sum('v(p)', 1)}\n#[public] output y @1s := w.aggregate(over_instances: all, using: max).defaults(to: 0)",
        {},
    ),
    (_X + 'input b: Bool\n#[public] output y := b\ntrigger sqrt(x) > 1.5 "high"', {}),
]
#: With the cipher: a SipHash of its own, one that is shared, Trivium in both forms, and instances.
CIPHERS = [
    (_X + f"#[public] output y @1s := {_sum('x', 1)}", {}),
    (_X + f"#[public] output y @1s := {_sum('x', 4)}", {"aggregation": "tree"}),
    (_X + "#[public] output y := x", {}),
    (_X + "".join(f"#[public] output y{n} := x + {n}.0\n" for n in range(6)), _DEEP),
    (_X + "#[public] input k: UInt64\n#[public] output y(p) spawn with k eval @(x && k) when k == p with x", _DEEP),
]
COUNTS = ("edits", "refused by the frontend", "refused by the checker", "accepted and tested", "over their bound")

_KINDS = (
    ["+", "-", "*", "/", "%"],
    ["<", ">", "<=", ">=", "==", "!="],
    ["&&", "||"],
    ["^", "|", "&"],
    ["<<", ">>"],
    ["min", "max", "sum", "avg", "count", "last"],
    ["hold", "last"],
    ["true", "false"],
    ["Global", "Local"],
    ["all", "fresh"],
    ["over", "over_exactly", "over_discrete"],
)
_TOKEN = re.compile(r'//.*|"[^"]*"|[A-Za-z_]\w*|\d+(?:\.\d+)?|(?<= )[-+*/%<>=!&|^]+(?= )')
_CIPHER = re.compile(r"output (laplace_|dp_(word|stream|warm|secret|tick|random|events|keyed|instance|spawns))")
_CIPHER_SHARE = 0.1


@cache
def emitted(index, emit):
    text, options = (CIPHERS if emit == "plain" else SOURCES)[index]
    return transform(text, Options(**options), emit=emit).text


def _reaches(parts, name, goal):
    """Whether the stream `name` is the declaration at `goal`, or reads it through others."""
    places = {found[1]: at for at, part in enumerate(parts) if (found := re.match(r"output (\w+)", part))}
    reads = nx.DiGraph(
        (at, places[word]) for at in places.values() for word in re.findall(r"\w+", parts[at]) if word in places
    )
    return name in places and goal in reads and nx.has_path(reads, places[name], goal)


def edited(generator, text, wanted):
    """`text` with one token changed, or one stream printed, in a declaration that is `wanted`."""
    parts = re.split(r"(?m)^(?=output|trigger eval @[^t]|trigger )", text)
    types = dict(re.findall(r"(?m)^(?:input|output) (\w+)(?:\(.*?\))?: (\w+)", text))
    while True:
        at = generator.choice([at for at, part in enumerate(parts) if at and wanted(part)])
        token = generator.choice(list(_TOKEN.finditer(parts[at])))
        old = token[0]
        if old == "output":
            choices = ["#[public] output", "#[debug] output"]
        elif old[0].isdigit():
            number = float if "." in old else int
            values = [0, 1, number(old) + 1, number(old) - 1, number(old) * 2, number(old) / 2, number(old) * 10]
            choices = [f"{value:.12f}" if number is float else str(int(value)) for value in values if value >= 0]
            choices = [choice for choice in choices if number(choice) != number(old)]
        elif old in types and token.start() > len("output "):
            choices = [name for name, ty in types.items() if ty == types[old]]
        else:
            choices = [new for kind in _KINDS if old in kind for new in kind]
        if choices := [choice for choice in choices if choice != old]:
            new = generator.choice(choices)
            if "dp_warm_up" in text and new in types and _reaches(parts, new, at):
                continue  # The frontend does not finish on a cycle through a cipher's warm-up.
            parts[at] = parts[at][: token.start()] + new + parts[at][token.end() :]
            return "".join(parts)


def _row(generator, spec):
    values = {
        "x": [0.0, 4.0, 0.0, 4.0, 1.5, -0.0, -1e9, 1e9],
        "n": [-2, 3, -2, 3, 0, 1, -(10**9), 10**9],
        "k": [1, 2, 3],
        "b": [True, False],
    }
    return {s.name: generator.choice(values[s.name]) for s in spec.inputs if s.name in values}


def adjacent(generator, spec):
    """A trace, and neighbours of it. Some events fall on the edges of windows, time 0 among them."""
    times = sorted(generator.choice([0, 0.25, 0.5, 1, 1.5, 2, 2.25, 3, 4, 5.5]) for _ in range(generator.randint(3, 7)))
    trace = [(0, {}), *((time, _row(generator, spec)) for time in times), (12, {})]
    # Each tick costs a run, so an edit that makes a clock fast gets a short trace.
    pace = min([1, *(4 * float(s.pacing.period) for s in spec.outputs if hasattr(s.pacing, "period"))])
    trace = [(time * pace, row) for time, row in trace]
    public, neighbours = [s.name for s in spec.inputs if s.printed], []
    for at in [*range(1, len(trace) - 1)] * 3:
        time, old = trace[at]
        new = _row(generator, spec) | {name: old[name] for name in public}
        neighbours.append([*trace[:at], (time, new), *trace[at + 1 :]])
    return trace, neighbours


def measured_loss(generator, spec):
    coupling = Coupling(spec)
    return max(coupling.loss(*adjacent(generator, spec)) for _ in range(2))


@lru_cache(maxsize=16)
def _loaded(text):
    """One reading by the frontend, which takes most of the time."""
    monitor = Monitor.__new__(Monitor)
    monitor.checked, monitor.spec = check(Source(text))
    monitor.printed = [stream.name for stream in monitor.spec.outputs if stream.printed]
    return monitor


def noise_is_fresh(generator, original, text):
    """Whether the samples are about as wide as the original's, and alike for no two sites, instances, ticks or keys."""
    old, new = _loaded(original), _loaded(text)
    names = [s.name for s in old.spec.outputs if s.name.startswith("laplace_")]
    trace = [(time / 2, _row(generator, old.spec)) for time in range(600)]
    try:
        before, after, other = old.run(trace, 1, names), new.run(trace, 1, names), new.run(trace, 2, names)
    except _shim.Panicked:
        return False
    samples = [value for run in (after, other) for name in names for value in run[name].values()]
    if len(set(samples)) < 0.98 * len(samples):
        return False
    if added := set(new.printed) - set(old.printed):  # These may show neither the key nor a private value.
        changed = [(time, row | {"x": 1.0}) for time, row in trace]
        if new.run(trace, 1, added) != new.run(changed, 2, added):
            return False
    series = [list(map(abs, after[name].values())) for name in names]
    apart = all(statistics.correlation(a, b) < 0.3 for a, b in combinations(series, 2))
    return apart and all(_size(after[name]) > 0.7 * _size(before[name]) for name in names)


def _size(values):
    return statistics.fmean(map(abs, values.values()))


def examine(seed, show=lambda text: None):
    """The entry of `COUNTS` that the edit belongs to."""
    generator = random.Random(seed)
    cipher = generator.random() < _CIPHER_SHARE
    original = emitted(generator.randrange(len(CIPHERS if cipher else SOURCES)), "plain" if cipher else "laplace")
    text = edited(generator, original, _CIPHER.match if cipher else lambda part: "key is missing" not in part)
    show("\n".join(difflib.unified_diff(original.splitlines(), text.splitlines(), n=2 if cipher else 99, lineterm="")))
    try:
        spec = _loaded(text).spec if cipher else parse(text)
        # Any ε will do: an edit that costs more must be proved to cost more.
        proof = prove(Source(text), spec, 10**30, None)
    except SpecError as error:
        show(error.message)
        return COUNTS[2] if isinstance(error, ProofError) else COUNTS[1]
    if cipher:
        return COUNTS[3] if noise_is_fresh(generator, original, text) else COUNTS[4]
    loss = measured_loss(generator, spec)
    show(f"proved {proof.epsilon}, measured {loss}")
    return COUNTS[3] if loss <= proof.epsilon * (1 + 1e-6) else COUNTS[4]


def campaign(seeds):
    counts = Counter()
    for seed in seeds:
        outcome = examine(seed)
        counts.update({COUNTS[0], outcome, *[COUNTS[3]] * (outcome == COUNTS[4])})
        if outcome == COUNTS[4]:
            print(f"seed {seed} is over its bound", flush=True)
        if counts[COUNTS[0]] % 100 == 0:
            print(_summary(counts), file=sys.stderr, flush=True)
    return counts


def _summary(counts):
    return ", ".join(f"{counts[name]} {name}" for name in COUNTS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=1500)
    parser.add_argument("--replay", type=int, metavar="SEED", help="show one edit, and what became of it")
    arguments = parser.parse_args()
    if arguments.replay is not None:
        print(examine(arguments.replay, print))
    else:
        found = campaign(range(arguments.first, arguments.first + arguments.count))
        print(_summary(found))
        sys.exit(found[COUNTS[4]] > 0)
