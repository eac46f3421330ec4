"""Monitors for people and hidden events, and traces with and without one person."""

from monitors import Monitor, key, ranged
from rtlola_dp.language.spec import KEY_INPUTS

PAGES = ("home", "news", "shop")


def inputs(max_events=2, per="4s", max_total=None, low=0, listed=False):
    """With no `max_events`, nobody is named."""
    period = f', per="{per}"' if per else ""
    unit = f'#[privacy_unit, max_events="{max_events}"{period}]\n' if max_events else ""
    keys = f'#[keys="{",".join(PAGES)}"]\n' if listed else ""
    total = f'#[max_total="{max_total}"]\n' if max_total else ""
    return f"import math\n{unit}input user: UInt64\n{keys}input page: String\n{total}{ranged('x', low, 5)}"


def by_page(value="1", using="count", over="2s"):
    shown = f"hit(p).aggregate(over: {over}, using: {using})" + ".defaults(to: 0.0)" * (using == "avg")
    return (
        f"output hit(p: String) spawn with page eval when page == p with {value}\n"
        f"#[public] output views(p: String) spawn with page eval @Global(2s) with {shown}\n"
    )


def people(over="4s", every="4s"):
    return (
        "output seen(u: UInt64) spawn with user eval when user == u with true\n"
        f"output active(u: UInt64) spawn with user eval @Global({every}) "
        f"with if seen(u).aggregate(over: {over}, using: count) > 0 then 1 else 0\n"
        f"#[public] output users @{every} := active.aggregate(over_instances: all, using: sum)\n"
    )


def public(formula, every="2s", name="y"):
    return f"#[public] output {name} @{every} := {formula}\n"


def of_each(formula):
    each = f"output each(u: UInt64) spawn with user eval @Global(4s) with {formula}\n"
    return each + public("each.aggregate(over_instances: all, using: sum)", "4s")


OWN = "output own(u: UInt64) spawn with user eval when user == u with x\n"
OVER_KEYS = public("views.aggregate(over_instances: all, using: sum)")
#: Each has a Float64 `x`.
OUTPUTS = {
    "count": public("x.aggregate(over: 2s, using: count)"),
    "sum": public("x.aggregate(over: 2s, using: sum)"),
    "sliding sum": public("x.aggregate(over: 6s, using: sum)"),
    "odd window": public("x.aggregate(over: 3s, using: sum)"),
    "mean": public("x.aggregate(over: 2s, using: avg).defaults(to: 0.0)"),
    "max": public("x.aggregate(over: 2s, using: max).defaults(to: 0.0)"),
    "total": public("x.aggregate(over_discrete: all, using: sum)"),
    "scaled": "output d := x * 0.3\n" + public("d.aggregate(over: 2s, using: sum)"),
    "filtered": "output big eval when x > 2.0 with x\n" + public("big.aggregate(over: 2s, using: sum)"),
    "steps": "output d := abs(x - x.last(or: 0.0))\n" + public("d.aggregate(over: 2s, using: sum)"),
    "trigger": 'trigger @2s x.aggregate(over: 2s, using: count) > 3 "busy"\n',
    "listed counts": by_page(),
    "listed sums": by_page("x", "sum"),
    "open counts": by_page(),
    "open sliding counts": by_page(over="4s"),
    "open sums": by_page("x", "sum"),
    "open means": by_page("x", "avg"),
    "people": people(),
    "people in a week": people("8s"),
    "spending of each": OWN + of_each("min(own(u).aggregate(over: 4s, using: sum), 7.0)"),
    "people off the period": people("3s", "3s"),
    "mean of each": OWN + of_each("own(u).aggregate(over: 4s, using: avg).defaults(to: 0.0)"),
    "rises of each": OWN
    + "output rise(u: UInt64) spawn with user eval when user == u with clamp(own(u) - own(u).last(or: 0.0), 0.0, 5.0)\n"
    + of_each("rise(u).aggregate(over: 4s, using: sum)"),
    "open counts of some": by_page()
    .replace("with page eval", "when x > 2.0 with page eval")
    .replace("when page", "when x > 2.0 && page"),
    "sum over open keys": by_page("x", "sum").replace("#[public] ", "") + OVER_KEYS,
    "sum over listed keys": by_page().replace("#[public] ", "") + OVER_KEYS,
    "people who close": "output seen(u: UInt64) spawn with user eval when user == u with true "
    "close @Global(4s) when true\n" + public("seen.aggregate(over_instances: all, using: count)", "4s"),
}


def event(random, user):
    x = random.choice([0.0, 5.0, 5.0, -5.0, 9.0, random.uniform(0, 5)])
    return {"user": user, "page": random.choice(PAGES), "x": x}


def crowd(random, end=16):
    """Others, who often meet a period's edge. The person with the id 0 is there too, but not from 4 to 8."""
    times = [random.choice([random.randint(1, end), random.uniform(0.1, end)]) for _ in range(random.randint(0, 14))]
    return [(time, event(random, random.randint(4 < time <= 8, 3))) for time in times]


def person(random, start=4, end=8):
    """Up to eight events of the person 0 in one period, more than any limit here."""
    moments = [start + 1e-9, end, start + 2, start + 2 + 1e-9]
    return [
        (random.choice([*moments, random.uniform(start + 0.1, end)]), event(random, 0))
        for _ in range(random.randint(1, 8))
    ]


def run(monitor: Monitor, events, watch=None, seed=0, end=30):
    """The key has a row of its own, and an empty row ends the run."""
    rows = [(0, dict(zip(KEY_INPUTS, key(seed), strict=True))), *sorted(events, key=lambda row: row[0]), (end, {})]
    return monitor.run(rows, None, watch)


def loss(monitor, scales, first, second):
    """How far the releases of a silent monitor move, each over its scale. A key without an instance is at 0."""
    one, other = (run(monitor, events, scales) for events in (first, second))
    return sum(
        abs(one[name].get(at, 0) - other[name].get(at, 0)) / scale
        for name, scale in scales.items()
        for at in one[name].keys() | other[name].keys()
    )
