"""Each fault is planted in the `--emit laplace` text of a sound monitor, and the audit must find it."""

import re
from functools import partial

import pytest

from rtlola_dp import Options, transform
from rtlola_dp.assessment.auditing import audit

X = '#[range_from="0", range_to="5"]\ninput x: Float64\n'
SUM = X + "#[public]\noutput total @1s := x.aggregate(over: 1s, using: sum)\n"
WINDOW = SUM.replace("over: 1s", "over: 4s")
ALARM = SUM + 'trigger total > 3.0 "high"\n'
TWO = SUM + SUM.replace("x", "y").replace("total", "other")
EACH_RELEASE = Options(strategy="deep", aggregation="plain")


def edit(pattern, replacement, text):
    changed, count = re.subn(pattern, replacement, text)
    assert count, f"{pattern} is not in the monitor"
    return changed


def adding(line):
    return lambda text: f"{text}{line}\n"


quartered = partial(edit, r"laplace\(([0-9.]+)\)", lambda call: f"laplace({float(call[1]) / 4})")

#: The source, its options, the fault, and what the witness must mention.
FAULTS = {
    "a quarter of the noise": (SUM, Options(), quartered, "`total`"),
    "a dropped input clamp": (SUM, Options(), partial(edit, r"\(if x < 0\.0 then .*? else x\)", "x"), "`total`"),
    "a dropped lower clamp": (SUM, Options(), partial(edit, r"if x < 0\.0 then 0\.0 else ", ""), " -"),
    "a window factor of 1": (WINDOW, EACH_RELEASE, partial(edit, r"laplace\(20\.\d*\)", "laplace(5.001)"), "`total`"),
    "one sample at two sites": (TWO, Options(), partial(edit, r"laplace_other\.hold", "laplace_total.hold"), "`other`"),
    "a raw filter": (
        SUM,
        Options(),
        partial(edit, "(total: Float64) @1s :=", r"\1 eval @1s when dp_x.hold(or: 0.0) > 2.0 with "),
        "`total`",
    ),
    "a raw filter on one value": (
        SUM,
        Options(),
        adding("#[public]\noutput hit eval when dp_x == 3.25 with 1"),
        "3.25",
    ),
    "a raw value in a message": (
        ALARM,
        Options(),
        partial(
            edit,
            'trigger total > 3.0 "high"',
            'trigger eval @1s when total > 3.0 with "high: {{}}".format(dp_x.hold(or: 0.0))',
        ),
        "`trigger #0`",
    ),
    "a crash": (SUM, Options(), adding("output ratio := dp_x / dp_x"), "crashes"),
    "a raw parameter": (
        SUM,
        Options(),
        adding("#[public]\noutput seen(p) spawn with dp_x eval @Global(1s) with 1"),
        "`seen(",
    ),
    "a printed input": (SUM, Options(), partial(edit, "input x", "#[public]\ninput x"), "`x`"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_audit_catches(name):
    source, options, plant, mention = FAULTS[name]
    faulty = plant(transform(source, options, emit="laplace").text)
    subtle = "quarter" in name or "factor" in name
    found = audit(source, options, private=faulty, runs=3000 if subtle else 600, seed=1)
    assert found.leak
    assert found.lower_bound > 1
    assert mention in found.witness.test + found.witness.change
    if subtle:
        assert found.lower_bound < 4.01  # The true epsilon.


@pytest.mark.parametrize(("source", "options"), [(WINDOW, EACH_RELEASE), (ALARM, Options()), (TWO, Options())])
def test_the_same_monitors_pass_without_the_fault(source, options):
    found = audit(source, options, private=transform(source, options, emit="laplace").text, runs=400, seed=1)
    assert not found.leak
