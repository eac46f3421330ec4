"""`verify` proves the new units and `audit` measures them. Both refuse a monitor with a fault in one part."""

import io
import re
from functools import cache

import pytest

from monitors import ranged
from people.persons import OUTPUTS, inputs
from rtlola_dp import Dialect, Options, ProofError, SpecError, audit, run, transform, verify

SOURCES = {
    "sum": (inputs() + OUTPUTS["sum"], {}),
    "fed": (inputs(3, max_total=6) + OUTPUTS["sum"], {"tally": "feeder"}),
    "capped": (inputs(8, max_total=5) + OUTPUTS["sum"], {}),
    "people": (inputs(8) + OUTPUTS["people"], {}),
    "open": (inputs(1) + OUTPUTS["open counts"], {}),
    "open values": (inputs(None) + OUTPUTS["open sums"], {}),
    "events": (inputs(None) + OUTPUTS["count"], {"hide_events": True}),
}


@cache
def private(name, emit="laplace"):
    text, options = SOURCES[name]
    return transform(text, Options(**options), emit=emit).text


def edited(name, old, new, emit="laplace"):
    text, count = re.subn(old, new, private(name, emit))
    assert count
    return text


@pytest.mark.parametrize(
    ("name", "emit", "unit"),
    [
        ("sum", "portable", "all events of one value of `user` in one period of 4s"),
        ("fed", "plain", "in one period of 4s, if `rtlola-dp key` or `run` fills `dp_turn`, `dp_spent_0`"),
        ("open", "plain", "all events of one value of `user`"),
        ("open values", "laplace", "the values of one event"),
        ("events", "plain", "one event, and whether it came"),
    ],
)
def test_the_proof_names_its_unit(name, emit, unit):
    proof = verify(private(name, emit))
    assert unit in proof.unit
    assert 0.99 < proof.epsilon <= 1
    assert proof.delta <= 1e-7
    assert (proof.delta > 1e-8) == name.startswith("open")


TURN = r"dp_turn\.get\(\)\.defaults\(to: 0\)"
EXTRA = r"(?=// ---- Generated)"
FAULTS = {
    "a wider gate": ("sum", r"<= 2\)", "<= 3)", "above the 1 in its header"),
    "no upper limit": ("sum", rf" && {TURN} <= 2", "", "past its person's limit"),
    "events without an id": ("sum", rf"{TURN} >= 1 && ", "", "has no id"),
    "a gate that does not wait for the key": ("events", r"dp_keyed.hold\(or: false\) && ", "", "before the key"),
    "a tally that forgets": ("sum", r"close @Global\(4s\)", "close @Global(2s)", "not the tally"),
    "a tally that stands still": ("sum", r"last\(or: 0\) \+ 1", "last(or: 0) * 0 + 1", "not the tally"),
    "a longer period in the header": ("sum", '"per": "4"', '"per": "8"', "not the tally"),
    "a reader of the tally": (
        "sum",
        EXTRA,
        "#[public] output z @2s := dp_turn_each.aggregate(over_instances: all, using: count)\n",
        "reads the tally",
    ),
    "a cap that is never reached": ("capped", r"5\.0 - max", "50.0 - max", "above the 1 in its header"),
    "a higher cap in the header": ("capped", '"total": "5"', '"total": "6"', "above the 1 in its header"),
    "a person who counts twice": ("people", rf"{TURN} == 1", "dp_turn.get().defaults(to: 0) <= 2", "above the 1"),
    "a lower threshold": ("open", r"size\(p\) >= \d+", "size(p) >= 12", "proved delta"),
    "a threshold on keys without events": ("open", r"using: sum\) > 0 &&", "using: sum) >= 0 &&", "it is printed"),
    "keys that are printed as they come": ("open", r"#\[public\]", "#[debug]", "it is printed"),
    "keys that show their sign": ("open", "String", "Float64", "it is printed"),
    "no threshold": ("open", r"when dp_views_shown\(p\) ", "", "it is printed"),
    "a count of the keys": (
        "open",
        EXTRA,
        "#[public] output z @2s := dp_views_size.aggregate(over_instances: all, using: count)\n",
        "it is printed",
    ),
    "an exact count": (
        "events",
        EXTRA,
        "#[public] output z @2s := x.aggregate(over: 2s, using: count)\n",
        "which events",
    ),
    "an output on events": ("events", EXTRA, "#[public] output z @x := 1\n", "printed on events"),
    "a public input": ("events", "input user", "#[public] input user", "printed on events"),
    "a crash on an event": ("events", EXTRA, "output z @x := 1 / 0\n", "crash"),
    "a crash on a clock": (
        "events",
        EXTRA,
        "output n: Int64 @2s := n.last(or: 0) + 1\noutput z := 1 / (9 - n)\n",
        "last event",
    ),
    "a spawn on an event": ("events", EXTRA, "#[public] output z spawn @x eval @Global(2s) with 1\n", "which events"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_not_proved(fault):
    name, old, new, reason = FAULTS[fault]
    with pytest.raises(ProofError, match=reason):
        verify(edited(name, old, new))


def test_a_header_cannot_excuse_a_large_delta():
    text = edited("open", r"size\(p\) >= \d+", "size(p) >= 3")
    with pytest.raises(ProofError, match="above 0.01"):
        verify(re.sub(r"delta \S+,", "delta 0.9,", text, count=1))
    with pytest.raises(ProofError, match="above 1e-09"):
        verify(private("open"), delta=1e-9)


@pytest.mark.parametrize(("old", "new"), [('"max_events": 3', '"max_events": "3"'), ('"dp_spent_0"', '"dp_turn"')])
def test_a_damaged_unit_is_refused(old, new):
    with pytest.raises(SpecError, match="whom the monitor protects"):
        verify(edited("fed", old, new))


def test_a_cap_counts_only_within_the_stated_number_of_events():
    with pytest.raises(ProofError, match="above the 2 asked for"):
        verify(edited("capped", r"<= 8\)", "<= 9)"), 2)


@pytest.mark.parametrize("name", ["sum", "capped", "people", "open", "events"])
def test_a_sound_monitor_passes_the_audit(name):
    text, options = SOURCES[name]
    assert not audit(text, Options(**options), private=private(name), runs=400, seed=1).leak


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("sum", rf" && {TURN} <= 2", ""),
        ("sum", r"last\(or: 0\) \+ 1", "last(or: 0) * 0 + 1"),
        ("capped", r"5\.0 - max", "50.0 - max"),
        ("people", rf"{TURN} == 1", "dp_turn.get().defaults(to: 0) >= 1"),
        ("open", r"size\(p\) >= \d+", "size(p) >= 1"),
        ("open values", r"size\(p\) >= \d+", "size(p) >= -50"),
        ("events", r"(?<=trigger eval )@2s\s+when !\(dp_keyed.hold\(or: false\)\)", "@x when true"),
    ],
    ids=["gate", "tally", "cap", "count of people", "threshold", "threshold on values", "hidden event"],
)
def test_the_audit_catches_a_planted_fault(name, old, new):
    text, options = SOURCES[name]
    assert audit(text, Options(**options), private=edited(name, old, new), runs=600, seed=1).leak


def test_the_key_must_wait_for_a_row_without_any_input():
    head, mark, tail = private("events").partition("output dp_keyed")
    with pytest.raises(ProofError, match="the key can come on one of its events"):
        verify(head + mark + re.sub(r"page\.is_fresh\(\)\s+\|\|\s+", "", tail, count=1))


def test_unlike_sums_of_two_keys_share_a_max_total():
    text = inputs(3, max_total=6) + "input k: UInt64\n"
    for key, window in ((1, "over: 2s"), (2, "over_discrete: all")):
        text += f"output of_{key} eval when k == {key} with x\n"
        text += f"#[public] output sum_{key} @2s := of_{key}.aggregate({window}, using: sum)\n"
    assert 0.99 < verify(transform(text, emit="laplace").text).epsilon <= 1


def test_a_tuple_names_no_person():
    with pytest.raises(ProofError, match="can name a person"):
        verify(edited("sum", r"(user|dp_turn_of): UInt64", r"\1: ()"))


def test_only_a_person_has_a_turn_that_may_come_with_the_key():
    text = edited("events", r" \|\| x\.is_fresh\(\)", "")
    with pytest.raises(ProofError, match="key can come"):
        verify(text.replace('"turn": ""', '"turn": "x"'))


@pytest.mark.parametrize(
    ("summand", "more"),
    [
        (r"if c - 2 >= 0 then \2 else 1000000 * x", "output c @x := 1\noutput dp_turn_after: UInt64 @x := c"),
        (
            r"if (c - 2, yes).0 >= 0 then \2 else 1000000 * x",
            "constant c: UInt64 := 1\noutput yes @x := true\noutput all @4s := true",
        ),
        (r"\2", "output turn: UInt64 @user := dp_turn"),
    ],
    ids=["a type that only a dropped stream fixes", "the type of a constant", "a read of the turn"],
)
def test_run_takes_over_the_tally_only_where_the_proof_still_holds(summand, more):
    source = '#[privacy_unit, max_events="1", per="4s"] input user: UInt64\n' + ranged("x", 0, 6, "Int64")
    text = transform(source + "#[public] output y @4s := x.aggregate(over: 4s, using: sum)").text
    text, count = re.subn(r"(output dp_x_steps: Int64 eval .*? with )(.*)", rf"\1{summand}", text)
    assert count and verify(text + more)
    (verdict,) = run(text + more, io.BytesIO(b"time,user,x\n1,7,5\n"), dialect=Dialect(until="5s"), key=(1, 2))
    assert verdict.value < 100
