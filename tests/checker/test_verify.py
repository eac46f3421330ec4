"""What the checker proves, what it refuses, and that `transform` depends on it."""

import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

import mutants
from monitors import SPECS, parse, ranged
from rtlola_dp import Options, ProofError, UsageError, transform, verify
from rtlola_dp.analysis.timing import Schedule

X = "import math\n" + ranged("x", 0, 4)
WINDOW = X + "#[public] output y @1s := x.aggregate(over: 3s, using: sum)"
TWO = WINDOW + "\n#[public] output z @1s := x.aggregate(over: 1s, using: max).defaults(to: 0.0)"
EACH = Options(strategy="deep", aggregation="plain")


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.lola")), ids=lambda path: path.stem)
def test_an_example_is_proved_at_its_epsilon_without_its_comments(path):
    result = transform(path, Options(epsilon=0.3), emit="laplace")
    proof = verify(re.sub(r"//.*", "", result.text))
    assert 0.2999 < proof.epsilon <= 0.3
    assert proof.delta == pytest.approx(result.report.delta, rel=0.01)


def test_the_three_forms_have_one_proof():
    proofs = [verify(transform(WINDOW, emit=emit).text) for emit in ("plain", "laplace", "portable")]
    assert proofs[0] == proofs[1] == proofs[2]


def test_what_the_header_assumes_is_in_the_result():
    text = '#[sensitivity="0.25"] input x: Float64\n#[public] input n: Int64\n#[public] output y := x'
    private = transform(text, Options(group=3), emit="laplace").text
    proof = verify(private)
    assert proof.unit == "the values of 3 events, where `x` changes by at most 0.25"
    assert proof.public_inputs == ("n",)
    assert verify(private.replace("group 3", "group 1")).epsilon == pytest.approx(1 / 3, rel=0.01)
    with pytest.raises(ProofError, match="above the 1 in its header"):
        verify(private.replace("at most 0.25", "at most 0.5"))


def edit(pattern, replacement):
    def change(text):
        changed, count = re.subn(pattern, replacement, text, count=1)
        assert count, f"{pattern} is not in the monitor"
        return changed

    return change


def adding(line):
    return lambda text: f"{text}{line}\n"


def again(exact):
    """Prints the noise of `y` a second time."""
    noise = re.compile(r"cast<Float64,Int64>\(laplace_y.*?\d\)(?: \* [0-9.]+)?\)")
    return lambda text: f"{text}#[public] output w @1s := {exact} {noise.search(text)[0]}\n"


#: The form, the edit of `TWO`, and what the refusal says.
EDITS = {
    "a printed raw stream": ("laplace", edit("output dp_x:", "#[public] output dp_x:"), "`dp_x` .* shows `x`"),
    "an input for debugging": ("laplace", edit("input x:", "#[debug] input x:"), "`x` .* is printed"),
    "a printed key": ("laplace", edit("input dp_key_1", "#[public] input dp_key_1"), "shows the key"),
    "a printed sample": ("laplace", adding("#[warning] output n @1s := laplace_y"), "shows noise"),
    "a raw spawn": ("laplace", adding("#[debug] output s spawn when x > 1.0 eval @x with 1"), "`s` .* shows `x`"),
    "a smaller scale": ("laplace", edit(r":= laplace\([0-9.]+", ":= laplace(2.0"), "above the 1 in its header"),
    "a wider clamp": ("laplace", lambda text: text.replace("4.0 then 4.0", "8.0 then 8.0"), "is 1\\."),
    "a longer window": ("laplace", edit("over: 3s", "over: 4s"), "(?s)is 1\\..*`y` costs"),
    "a slower sample": ("laplace", edit("laplace_y: Float64 @1s", "laplace_y: Float64 @2s"), "`y` .* is printed"),
    "a sample used twice": (
        "laplace",
        again("dp_x_steps.aggregate(over: 1s, using: sum) +"),
        "also hides another value",
    ),
    "a sample taken off again": ("laplace", again("0 -"), "`w` .* shows noise"),
    "one sample for all instances": (
        "laplace",
        adding(
            '#[grid="2^0"] output n @x := laplace(9.0)\noutput turn @x := turn.last(or: 0) + 1\n'
            "#[public] output each(p) spawn with turn eval @x with cast<Float64,Int64>(dp_x) + cast<Float64,Int64>(n)"
        ),
        "afresh for each tick and instance",
    ),
    "no wait for the key": ("laplace", edit(r"if dp_keyed.hold\(or: false\)", "if true"), "before the key has come"),
    "a division by a private value": ("laplace", adding("output q := 7 / cast<Float64,Int64>(x)"), "`q` .* `/`"),
    "a public crash under a private condition": (
        "laplace",
        adding("#[public] input n: Int64\noutput q := if x > 1.0 then 7 / n else 0"),
        "`q` .* `/`",
    ),
    "a window that nothing evaluates": (
        "laplace",
        adding("output q @1s := if true then 0.0 else x.aggregate(over: 1s, using: sum)"),
        "a `sum` of it crash",
    ),
    "a clock that makes all others fast": ("laplace", adding("output t @3Hz := 1"), "is 1\\."),
    "a crash that shows a bit of the key": ("laplace", adding("output q := 7 / (dp_key_0 & 1)"), "`q` .* `/`"),
    "a printed word": ("plain", edit(r"output dp_words\(", "#[debug] output dp_words("), "shows the key"),
    "a constant key": ("plain", edit(r"or: dp_key_0 \^", "or: 5 ^"), "random words"),
    "a nonce used twice": ("plain", lambda text: text.replace("dp_words(1)", "dp_words(0)"), "same random word"),
    "a counter that stands still": ("plain", edit(r"(dp_tick.last\(or: 0\)) \+", r"\1 *"), "random words"),
    "a dropped cipher round": (
        "plain",
        lambda text: text.replace("dp_words_8(dp_n).", "dp_words_6(dp_n)."),
        "random words",
    ),
    "another member of the state": ("plain", edit(r"(dp_words_8\(dp_n\).hold\(\)).2", r"\1.0"), "random words"),
}


@pytest.fixture(scope="module")
def forms():
    return {emit: transform(TWO, EACH, emit=emit).text for emit in ("laplace", "plain")}


@pytest.mark.parametrize("name", EDITS)
def test_it_refuses(name, forms):
    emit, change, message = EDITS[name]
    with pytest.raises(ProofError, match=message) as refusal:
        verify(change(forms[emit]))
    assert refusal.value.place


#: Monitors that the first release wrote, each with one kind of its faults.
FAULTY = {
    "shared_ticks": "proved epsilon",
    "instances": "proved epsilon",
    "optionals": "proved epsilon",
    "bounded_hold": "endlessly many ticks",
    "negative_zero": "endlessly many ticks",
    "zero_median": "its `/`, which can crash",
    "lazy_cast": "which can crash",
    "closed_window": "a closed window",
}


@pytest.mark.parametrize("name", FAULTY)
def test_it_stops_what_a_faulty_compiler_wrote(name):
    with pytest.raises(ProofError, match=FAULTY[name]):
        verify(Path(__file__).parent / "faulty" / f"{name}.lola")


def test_transform_gives_nothing_where_its_own_bound_is_wrong(monkeypatch):
    monkeypatch.setattr(Schedule, "window_reach", lambda *_: 1)
    with pytest.raises(ProofError, match="is 2.99") as refusal:
        transform(WINDOW, EACH, emit="laplace")
    assert "fault in rtlola-dp" in refusal.value.fix


@pytest.mark.parametrize(
    "text",
    [
        WINDOW + "\n#[public] output t @3Hz := 1",
        '#[sensitivity="1"] input x: Float64\n#[public, range_from="1", range_to="3"] input o: Float64\n'
        "output m := if o > m.last(or: 1.0) then o else m.last(or: 1.0)\n#[public] output y := x * m",
        X + '#[keys="1,2"] input k: UInt64\n#[keys="1,2"] input j: UInt64\n'
        "output v(p, q) spawn with (k, j) eval when k == p && j == q with x\n"
        "#[public] output y(p, q) spawn with (k, j) eval @Global(1s) with v(p, q).aggregate(over: 1s, using: sum)",
    ],
    ids=["a drifting clock", "a public cycle", "two keys"],
)
def test_it_is_as_tight_as_the_compiler(text):
    assert 0.99 < verify(transform(text, EACH, emit="laplace").text).epsilon <= 1


def test_the_command(tmp_path, forms):
    def call(*arguments):
        command = [sys.executable, "-m", "rtlola_dp", "verify", "out.lola", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    (tmp_path / "out.lola").write_text(forms["laplace"])
    assert re.match(r"proved out.lola: epsilon (1|0.9999\d+), delta .*\n  unit: the values of one event", call().stdout)
    assert [release["stream"] for release in json.loads(call("--json").stdout)["releases"]] == ["y", "z"]
    refused = call("--epsilon", "0.9")
    assert (refused.returncode, refused.stdout) == (1, "") and "again with --epsilon 0.9" in refused.stderr


def test_a_source_and_a_wrong_limit_are_refused(forms):
    with pytest.raises(ProofError, match="not a private monitor"):
        verify(WINDOW)
    with pytest.raises(UsageError):
        verify(forms["laplace"], float("nan"))


def test_the_form_for_review_has_short_lines_and_no_idle_casts():
    text = transform(SPECS / "heart.lola", emit="laplace").text
    assert "widen" not in text
    assert max(len(line) for line in text.splitlines() if not line.startswith("//")) <= 120


def test_no_accepted_edit_is_over_its_bound():
    counts = mutants.campaign(range(2000, 2024))
    assert counts["refused by the checker"] >= 5 and counts["accepted and tested"] >= 5
    assert not counts["over their bound"]


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("a longer window", 1.05),
        ("a printed raw stream", 1e9),
        ("a sample used twice", 1e9),
        ("no wait for the key", 1e9),
    ],
)
def test_the_measurement_of_edits_sees_a_leak(name, least, forms):
    assert mutants.measured_loss(random.Random(1), parse(forms["laplace"])) <= 1
    assert mutants.measured_loss(random.Random(1), parse(EDITS[name][1](forms["laplace"]))) > least


@pytest.mark.parametrize("name", ["a printed word", "a nonce used twice", "a counter that stands still"])
def test_the_test_of_cipher_edits_sees_a_leak(name, forms):
    assert not mutants.noise_is_fresh(random.Random(1), forms["plain"], EDITS[name][1](forms["plain"]))
