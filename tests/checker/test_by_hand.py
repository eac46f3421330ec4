"""Monitors that no pass would write. Each leaks, and would get by a checker that trusted how things look."""

import io
import re

import pytest

from rtlola_dp import Options, ProofError, SpecError, run, transform, verify
from rtlola_dp.compiling import exact_monitor

KEY = """
input dp_key_0: UInt64
input dp_key_1: UInt64
output dp_keyed: Bool @(dp_key_0 || dp_key_1) :=
    dp_key_0.hold(or: 0) == dp_key_0.hold(or: 1) && dp_key_1.hold(or: 0) == dp_key_1.hold(or: 1)
"""
INPUTS = "import math\nimport noise\ninput secret: Int64\ninput real: Float64\n#[public] input open: Int64\n"


def release(name, clock, value):
    return (
        f'#[grid="2^0", words="1"] output {name}_noise: Float64 @{clock} := laplace(2.0001)\n'
        f"#[public] output {name}: Int64 @{clock} := {value} + cast<Float64,Int64>({name}_noise.hold(or: 0.0))\n"
    )


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("output some eval when secret > 3 with 1\noutput y @open := some.hold(or: 5 / open)", "crash"),
        (
            "output pair := (open, 1)\noutput lost(p: (Int64, Int64)) spawn with pair eval @secret with 0\n"
            "#[public] output y(p: (Int64, Int64)) spawn with pair eval @secret with lost(p).hold(or: secret)",
            "a tuple",
        ),
        (
            "output never spawn @secret when 2.0 / (0.0 * -1.0) > 1.0 eval @secret with 0\n"
            "#[public] output y spawn @secret when 2.0 / 0.0 > 1.0 eval @secret with never.hold(or: secret)",
            "shows `secret`",
        ),
        (
            "output k @real := if dp_keyed.hold(or: false) then real else 1.0\n"
            "output each(p: Float64) spawn @real with k eval @real when k == p && dp_keyed.hold(or: false) with 1\n"
            + release("y", "real", "each.aggregate(over_instances: fresh(where: q => 2.0 / q > 1.0), using: sum)"),
            "endlessly many ticks",
        ),
        (
            "output two: UInt64 @open := max(2, 1)\n"
            "#[public] output y(p: UInt64) spawn with two eval @secret with if p == 2 then 0 else secret",
            "shows `secret`|another type",
        ),
        (
            "output two: UInt64 @open := max(2, 1)\n"
            "output y(p: UInt64) spawn with two eval @secret with if secret > 0 then p + 1 else 0",
            "another type",
        ),
        (
            "output two: UInt64 @open := max(2, 1)\n"
            "output y(p: UInt64) spawn with two eval @open with 1 close @secret when secret > 0 && p + 1 == 3",
            "another type",
        ),
        (
            "output each(p) spawn @open with 1 eval @open with 1\noutput y := secret > 0 && "
            "each.aggregate(over_instances: all(where: q => cast<UInt64,Float64>(q) > 0.0), using: count) > 0",
            "another type",
        ),
        (
            "output beat @2s := 1\noutput y spawn @Global(2s) when 6 / beat.aggregate(over: 4s, using: count) > 1\n"
            "eval @secret with 1 close @secret when secret > 0",
            "crash",
        ),
        (
            "output d: Fixed64_32 := if secret > 0 then 0.3000000000000000000000 else 0.3\n"
            + release("y", "secret", "(if cast<Fixed64_32,Float64>(d) > 0.3 then 9 else 0)"),
            "before the key",
        ),
        (
            "input price: Fixed64_32\noutput each(p) spawn with price eval when price == p && dp_keyed.hold(or: false) "
            "with if cast<Fixed64_32,Float64>(p) > 0.3 then 1 else 0\n"
            + release("y", "price", "each.aggregate(over_instances: fresh, using: sum)"),
            "endlessly many ticks",
        ),
        (
            "input price: Fixed64_32\noutput n := if price >= 0.0 && price < 9.0 then cast<Fixed64_32,UInt64>(price) "
            "else 0",
            "its `cast`, which can crash",
        ),
        (
            "output t spawn when secret > 0 || 2.0 / 0.0 > 1.0 eval @secret when (secret > 0 || 2.0 / 0.0 > 1.0) && "
            "dp_keyed.hold(or: false) with 1\noutput own spawn when secret > 0 || 2.0 / (0.0 * -1.0) > 1.0 "
            "eval @Global(1s) with t.aggregate(over: 1s, using: sum)\n"
            + release("y", "1s", "own.aggregate(over: 1s, using: sum)"),
            "endlessly many ticks",
        ),
        (
            "#[public] input more: Int64\noutput v eval @open when open > 0 with open eval @more with more\n"
            "output s(a, b) spawn @open with (1, (v, 1)) eval @secret with b\n"
            "output u(a, b) spawn @open with (1, (v, 1)) eval @secret with s(a, b).get().defaults(to: (1, 1)).0\n"
            "#[public] output y(a, b) spawn @open with (1, (v, 1)) eval @secret with u(a, b).hold(or: secret)",
            "shows `secret`",
        ),
        (
            "#[public] input f: Float64\noutput t(p) spawn @(f && open) with f eval @secret when 1.0 / p > 0.0 with 1\n"
            "#[public] output y(p) spawn @(f && open) when open > 0 with f eval @secret when 1.0 / p > 0.0 "
            "with t(p).hold(or: secret)",
            "shows `secret`",
        ),
        (
            "output g(p) spawn with open eval @secret with if secret > 0 then 9 else 0\n"
            "output w spawn @open eval @Global(1s) with if secret.aggregate(over: 1s, using: count) == 0 "
            "then 1 / (9 - g(1).aggregate(over: 1s, using: sum)) else 0 close @open when open > 5",
            "its `/`, which can crash",
        ),
        (
            "output t(a, p) spawn with (open, (open, open)) eval @secret with if secret > 0 then p.0 % -1 else 0",
            "its `%`, which can crash",
        ),
        (
            "output pair := (open, open)\noutput t @1s := pair.aggregate(over: 1s, using: last).defaults(to: (0, 0))\n"
            "output y := if secret > 0 then t.hold(or: (0, 0)).0 / -1 else 0",
            "its `/`, which can crash",
        ),
        (
            "output beat @1s := 1\noutput t(p) spawn @Global(1s) with beat eval @open with 1 close @open when open > "
            "0\n"
            "output early eval @1s when t(1).aggregate(over: 9s, using: count) == 0 with 7\n"
            "#[public] output y eval @1s when t(1).aggregate(over: 9s, using: count) == 0 "
            "with early.hold(or: secret.hold(or: 0))",
            "shows `secret`",
        ),
        (
            "output t(p) spawn with open eval @Global(1s) with 1\n"
            "output early @open := t.aggregate(over_instances: all(where: p => 10 / p > 0), using: count)\n"
            "output late @open := if secret.hold(or: 0) > 0 "
            "then t.aggregate(over_instances: all(where: p => 10 / p > 0), using: count) else 0",
            "its `/`, which can crash",
        ),
        (
            "output t: Int64 spawn @open eval @Global(1s) with 0 close @Global(1s) when true\n"
            "output n: UInt64 spawn @open eval @Global(1s) with n.last(or: 0) + 1 "
            "close @Global(1s) when if true then true else n > 0\n"
            "output u: UInt64 @secret := if u.last(or: 0) - (n.hold(or: 0) << 21) < 2097152 then u.last(or: 0) "
            "+ (if u.last(or: 0) - (n.hold(or: 0) << 21) <= 2 then 1 else 0) else (n.hold(or: 0) << 21) + 1\n"
            "output e: Int64 @secret := if n.hold(or: 0) > 0 && u.hold(or: 0) - (n.hold(or: 0) << 21) <= 2 "
            "then t.hold(or: secret) else 0\n" + release("y", "secret", "e"),
            "cannot prove `y`",
        ),
    ],
    ids=[
        "a default that crashes",
        "a tuple as parameter",
        "two zeros",
        "the sign of a key",
        "a key's type",
        "its sum",
        "its close",
        "its filter",
        "a stopped window",
        "the digits of a decimal",
        "the digits of a key",
        "a negative decimal zero",
        "two zeros in two spawns",
        "a parameter with a hole",
        "two zeros in two lives",
        "a count that has stopped",
        "a member of a parameter",
        "a member of an aggregate",
        "a window around a respawn",
        "a filter around a spawn",
        "the default of a bounded hold",
    ],
)
def test_it_is_refused(text, reason):
    with pytest.raises(ProofError, match=reason):
        verify(INPUTS + text + KEY)


def test_two_keys_that_hold_in_different_traces_share_no_budget():
    text = "output bit @secret := if dp_keyed.hold(or: false) && secret > 0 then 1 else 0\n"
    text += "output total @(secret && open) := bit + min(max(open, 0), 3)\n"
    for bit, total, same in ((0, 0, ""), (1, 1, ""), (0, 1, "!"), (1, 0, "!")):
        text += release(
            f"y{bit}{total}", "(secret && open)", f"(if {same}(bit == {bit}) && total == {total} then 1 else 0)"
        )
    assert verify(INPUTS + text + KEY).epsilon > 1.99


FAMILY = (
    '#[public] input k: Int64\n#[range_from="0", range_to="1"] input x: Int64\n'
    "output v(p) spawn when k > 0 with k eval when k > 0 && k == p with x\n"
    "#[public] output y(p) spawn when k > 0 with k eval @Global(1s) with v(p).aggregate(over: 100s, using: sum)"
)


def test_a_threshold_on_a_tree_is_no_threshold():
    text = transform(FAMILY, Options(unbiased=True), emit="laplace").text
    head, rest = text.split("output y(")
    found = re.search(r"with (dp_v_steps\(p\)\.aggregate\(.*?\))\s+\+ (.*?)\n\n", rest, re.DOTALL)
    test = f"when {found[1]} > 0 && {found[1]} + {found[2]} >= 400 with 1\n\n"
    with pytest.raises(ProofError, match="shows `x`"):
        verify(re.sub(r"delta [0-9.e-]+", "delta 1e-7", head) + "output y(" + rest.replace(found[0], test))


def test_a_cipher_must_spawn_with_its_site_to_the_sign_of_a_zero():
    text = transform(FAMILY.replace("100s", "1s").replace("Global", "Local"), Options(barriers=["y"])).text.replace(
        "when k > 0 with k", "when 2.0 / 0.0 > 1.0 with k"
    )
    head, mark, tail = text.partition("output dp_instance")
    assert verify(text)
    with pytest.raises(ProofError, match="random words"):
        verify(head + mark + tail.replace("2.0 / 0.0", "2.0 / (0.0 * -1.0)", 1))


def test_the_gate_and_the_sampler_must_wait_for_the_same_key():
    source = "input hit: Bool\n#[public] output y @1s := hit.aggregate(over: 1s, using: exists)"
    text = transform(source, Options(epsilon=0.1)).text
    head, mark, tail = text.partition("output laplace_")
    other = "output alone: Bool @(dp_key_0 || dp_key_1) := "
    other += "alone.last(or: false) || dp_key_0.is_fresh() && dp_key_1.is_fresh() && !hit.is_fresh()"
    with pytest.raises(ProofError):
        verify(head + mark + tail.replace("dp_keyed.hold", "alone.hold", 1) + other)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("output pair := (k, k)\noutput f(p: (Int64, Int64)) spawn with pair eval @k with 1", "tuple"),
        (
            "output f(p) spawn with k eval @k with 1\noutput n @k := f.aggregate(over_instances: all(where: p => "
            "f.aggregate(over_instances: all(where: q => q > 0), using: count) > 0), using: count)",
            "cannot nest",
        ),
    ],
)
def test_what_the_interpreter_or_the_frontend_mishandles_is_refused_in_a_source(text, message):
    with pytest.raises(SpecError, match=message):
        transform(f"#[public] input k: Int64\n#[public] output y := k\n{text}")


def test_members_that_differ_in_other_instances_are_paid_for_apart():
    clock = "(secret && open && a && b)"
    members = ", ".join(f"if dp_keyed.hold(or: false) && {key} == p && secret > 0 then 1 else 0" for key in "ab")
    seen = " || ".join(f"t(open).get().defaults(to: (0, 0)).{index} > 0" for index in (0, 1))
    text = "#[public] input a: Int64\n#[public] input b: Int64\n"
    text += f"output g(p) spawn with open eval @{clock} when open == 0 || open == p with ({members})\n"
    text += f"output t(p) spawn with open eval @{clock} when open == 0 || open == p "
    text += "with g(p).offset(by: -1).defaults(to: (0, 0))\n"
    assert verify(INPUTS + text + release("y", clock, f"(if {seen} then 1 else 0)") + KEY).epsilon > 0.99


SUM = '#[range_from="0", range_to="9"] input x: Int64\n#[public] output y @1s := x.aggregate(over: 1s, using: sum)'


def test_the_scale_is_the_one_that_is_used():
    text = transform(SUM).text
    size = r"cast<Float64,Int64>\((\(.*?\*\* 0\.00390625\)) \* ([0-9.]+) \+ \([^()]*\)\)"
    found = re.search(size, text[text.index("output laplace_y") :])
    both = f"({found[1]} * (used.hold(or: 0.0) * 128.0) + 0.5, decoy.hold(or: 0.0) * 128.0).0"
    text = text.replace(found[0], f"cast<Float64,Int64>({both})") + "output decoy: Float64 @1s := 1000.0\n"
    with pytest.raises(ProofError):
        verify(text + "output used: Float64 @1s := 0.0")


def test_a_call_cannot_stand_beside_a_cipher():
    text = transform(SUM).text.replace("import math", "import math\nimport noise")
    with pytest.raises(ProofError, match="beside a cipher"):
        verify(text + release("z", "1s", "dp_x.aggregate(over: 1s, using: sum)"), 100)


def test_run_proves_the_ciphers_that_it_puts_in_place_of_calls(tmp_path):
    text = transform(SUM, emit="laplace").text
    never = "output never: Bool @(dp_key_0 || dp_key_1) := "
    never += "never.last(or: false) || (dp_key_0.is_fresh() && dp_key_1.is_fresh() && !(x.is_fresh()))\n"
    trace = tmp_path / "trace.csv"
    trace.write_text("time,x\n0.5,3\n1.5,3\n")
    assert list(run(text, trace))
    text = text.replace("input x: Int64", f"input x: Int64\n{never}")
    for claim in ("epsilon 1,", "epsilon 0.5,"):  # `verify --epsilon 1` accepts both.
        with pytest.raises(ProofError, match="anew"):
            list(run(text.replace("epsilon 1,", claim), trace))
    with pytest.raises(ProofError, match="anew"):
        list(run(text.partition("\n")[2], trace, allow_non_private=True))


def test_families_whose_spawns_differ_in_a_zero_get_a_cipher_each():
    text = '#[range_from="0", range_to="9"] input x: Int64\n#[public] input k: Int64\n#[public] input w: Float64\n'
    for name, zero, value in (("a", "(0.0 * -1.0)", "x"), ("b", "0.0", "9 - x")):
        text += f"output {name}_each(p) spawn with k eval when k == p with {value}\n"
        text += f"#[public] output {name}(p) spawn with k when 1.0 / (w * {zero}) > 0.0 "
        text += f"eval @Global(1s) with {name}_each(p).aggregate(over: 1s, using: sum)\n"
    assert verify(transform(text).text).epsilon <= 1


def test_local_clocks_that_drift_apart_share_no_tick():
    def seen(name):
        return f"{name}.aggregate(over: 999000ns, using: sum) > 0"

    slow = "spawn @open eval @Local(1ms) with"
    text = f"""output bit @secret := if dp_keyed.hold(or: false) && secret > 0 then 1 else 0
        output fast spawn @open eval @Local(3000Hz) with bit.aggregate(over: 333000ns, using: sum)
        output exact: Int64 {slow} if {seen("bit")} || {seen("fast")} then 1000 else 0
        #[grid="2^0", words="1"] output n: Float64 {slow} laplace(1001.0)
        #[public] output y: Int64 {slow} exact + cast<Float64,Int64>(n)"""
    assert verify(INPUTS + text + KEY).epsilon > 1.99


def test_a_constant_in_a_tuple_keeps_its_type():
    text = "constant c: UInt64 := 1\n#[public] input on: Bool\n#[public] output y := (c - 2, on).0 >= 0"
    assert "cast<UInt64,UInt64>" in exact_monitor(text)
    trace = io.BytesIO(b"time,on\n1,true\n")
    assert [verdict.value for verdict in run(exact_monitor(text), trace, allow_non_private=True)][-1] is True


@pytest.mark.parametrize(
    "more",
    [
        "// note\r/*\n#[public] output raw @x := x\n// */\n",
        'output same @x := "a\r\nb" == "a\nb"\n',
        'output raw @x := r #"a"\r\n"b"#\n',
    ],
)
def test_a_carriage_return_cannot_hide_what_the_interpreter_reads(more):
    text = transform(SUM, emit="laplace").text
    assert verify(text.replace("\n", "\r\n"))
    with pytest.raises(ProofError, match="carriage return"):
        verify(text + more)
