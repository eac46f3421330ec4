"""Privacy tags, and the options that stand in for them."""

import pytest

from monitors import ranged
from rtlola_dp import Options, SpecError, UsageError, explain, transform

Y = "\n#[public] output y := x"


@pytest.mark.parametrize(
    ("tags", "ty", "message", "caret", "fix"),
    [
        ('range_form="0", range_to="5"', "Float64", "unknown tag", "range_form", "did you mean `range_from`"),
        ("Public", "Float64", "unknown tag", "Public", "did you mean `public`"),
        ('range_from="5", range_to="0"', "Float64", "reversed", "range_from", "swap"),
        ('range_from="0"', "Float64", "only one end", "range_from", "range_to"),
        ('range_to="5"', "Float64", "only one end", "range_to", "range_from"),
        ('range_from="0", range_to="1,5"', "Float64", "not a finite number", "range_to", "2.5"),
        ('range_from="0", range_to="inf"', "Float64", "not a finite number", "range_to", "2.5"),
        ('range_from="0", range_to="1e30"', "Float64", "64 bits", "range_from", "real values"),
        ('range_from="0", range_to="2.5"', "Int64", "does not suit", "range_from", "whole numbers"),
        ('range_from="-1", range_to="2"', "UInt64", "does not suit", "range_from", "start it at 0"),
        ('range_from="0", range_to="1"', "String", "not a number", "range_from", "remove"),
        ('range_from, range_to="1"', "Float64", "needs a value", "range_from", 'range_from="1"'),
        ('sensitivity="0"', "Float64", "above 0", "sensitivity", "#[public]"),
        ('sensitivity="1"', "Bool", "not a number", "sensitivity", "remove"),
        ('keys="1,a"', "UInt64", "a key is not", "keys", "1,2,3"),
        ('keys="a,//b"', "String", "cannot spell", "keys", "rename"),
        ('public="yes"', "Float64", "takes no value", "public", "#[public]"),
        ("debug", "Float64", "prints the private input", "debug", "remove the tag"),
        ('verbosity="public"', "Float64", "prints the private input", "verbosity", "#[public]"),
    ],
)
def test_a_wrong_tag_is_refused_with_its_place_and_fix(tags, ty, message, caret, fix):
    with pytest.raises(SpecError, match=message) as refusal:
        transform(f"// größe\n#[{tags}]\ninput x: {ty}{Y}")
    place = refusal.value.place
    assert (place.line, place.text[place.column - 1 :][: place.length]) == (2, caret)
    assert fix in refusal.value.fix


def test_a_missing_range_is_refused_with_the_path_and_the_option():
    with pytest.raises(SpecError) as refusal:
        transform("input x: Float64" + Y)
    assert refusal.value.place and "--range x=" in refusal.value.fix and "path:" in str(refusal.value)


def test_a_range_belongs_on_an_input():
    with pytest.raises(SpecError, match="belongs on an input"):
        transform(ranged("x", 0, 1) + '#[public, range_from="0", range_to="1"] output y := x')


def test_one_tag_list_covers_every_input_of_a_declaration():
    report = explain('#[range_from="0", range_to="2"] input a: Int64, b: Int64\n#[public] output y := a + b')
    assert report.streams["y"].sensitivity == 4


def test_options_stand_in_for_tags_and_win_over_them():
    options = Options(ranges={"x": (0, 3)}, public=["y"])
    for head in ("input x: Float64\n", ranged("x", 0, 9)):
        report = explain(head + "output y := x", options)
        assert (report.streams["x"].range, report.streams["y"].printed) == ((0, 3), True)


@pytest.mark.parametrize("options", [Options(ranges={"sped": (0, 1)}), Options(public=["sped"])])
def test_an_option_that_names_no_stream_gets_a_suggestion(options):
    with pytest.raises(UsageError, match="did you mean `speed`"):
        explain(ranged("speed", 0, 1) + "#[public] output y := speed", options)


@pytest.mark.parametrize("emit", ["plain", "laplace"])
def test_a_private_monitor_is_not_transformed_twice(emit):
    with pytest.raises(SpecError, match="already private"):
        transform(transform(ranged("x", 0, 1) + Y, emit=emit).text)
