"""Common slips are shown where they are, with a fix that works."""

import pytest

from monitors import parse
from rtlola_dp import SpecError

HEAD = "input x: Float64\ninput n: Int64\n"


def slip(text):
    with pytest.raises(SpecError) as refusal:
        parse(text)
    place = refusal.value.place
    assert "cast<" not in str(refusal.value)
    return place.text[place.column - 1 :][: place.length], place.line, refusal.value.fix


@pytest.mark.parametrize(
    ("tags", "marked", "fix"),
    [
        ('range_from=0, range_to="5"', "0", 'range_from="0"'),
        ('range_from="0", range_to=-5.5', "-5.5", 'range_to="-5.5"'),
        ("range_from='0'", "'0'", 'range_from="0"'),
        ('range_from: "0"', '"0"', 'range_from="0"'),
        ("privacy_unit, per=1d", "1d", 'per="1d"'),
        ('range_from="0" range_to="1"', "range_to", "comma"),
    ],
)
def test_a_slip_in_a_tag(tags, marked, fix):
    found = slip(f"{HEAD}#[{tags}]\ninput y: Float64")
    assert found[:2] == (marked, 3) and fix in found[2]


@pytest.mark.parametrize(
    ("stream", "marked", "fix"),
    [
        ("@1s := x.aggregate(over: 1s, using: avg).defaults(to: 0)", "0", "`0.0`"),
        (":= x + x.last(or: 7)", "7", "`7.0`"),
        (":= x * 2", "2", "`2.0`"),
        ("@1s := n.hold(or: 0.5)", "0.5", "whole number"),
        ("@1s := x.aggregate(over: 1s, using: avg) * 2.0", "aggregate", ".defaults(to:"),
        ("@1s := x.aggregate(over: 1s, using: max)", "aggregate", ".defaults(to:"),
        (":= n.offset(by: -1) > 2", "offset", ".defaults(to:"),
        (": Float64 @1s := x.hold()", "hold", ".defaults(to:"),
    ],
)
def test_a_slip_in_a_type(stream, marked, fix):
    found = slip(f"{HEAD}#[public]\noutput y {stream}")
    assert found[:2] == (marked, 4) and fix in found[2]
