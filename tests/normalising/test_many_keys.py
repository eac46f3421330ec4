"""Families with many listed keys, which share one noise site."""

import statistics

import pytest

from monitors import Monitor, assert_same, compiled, ranged, silent, sites
from rtlola_dp import Options, ProofError, SpecError, explain, transform, verify
from rtlola_dp.normalising import keep_families

SUM = "mine(p).aggregate(over: 1s, using: sum)"


def family(keys, value=SUM, ty="UInt64", more="", tag="keys"):
    return (
        f'#[{tag}="{keys if isinstance(keys, str) else ",".join(map(str, keys))}"] input k: {ty}\n{ranged("x", 0, 10)}'
        "output mine(p) spawn with k eval when k == p with x\n"
        f"#[public] output total(p) spawn with k eval @1s with {value}\n{more}"
    )


def printed_keys(text):
    return {key for _, (key,) in silent(compiled(text).spec).run([(0.5, {"x": 1.0}), (1, {})])["total"]}


@pytest.mark.parametrize(
    ("keys", "ty"),
    [
        (list(range(-30, 60, 3)), "Int64"),
        ([3 * i + i % 2 for i in range(66)], "UInt8"),
        ([f"line {i}" for i in range(20)], "String"),
    ],
)
def test_each_listed_key_is_printed_from_the_first_tick_and_no_other(keys, ty):
    unlisted = "secret" if ty == "String" else 200
    trace = [(0.001, {"k": keys[-1], "x": 3.0}), (0.5, {"k": unlisted, "x": 1.0}), (1.5, {"k": keys[0], "x": 2.0})]
    expected = {(time, (key,)): 0.0 for time in (1, 2) for key in keys} | {(1, (keys[-1],)): 3.0, (2, (keys[0],)): 2.0}
    run = Monitor.private(family(keys, ty=ty), epsilon=1e6).run([*trace, (2, {})])
    assert run["total"] == pytest.approx(expected, abs=1e-2)


@pytest.mark.parametrize(
    ("value", "more"),
    [
        ("mine(p).aggregate(over: 1s, using: count)", ""),
        ("mine(p).aggregate(over: 1s, using: avg).defaults(to: 4.0)", ""),
        ("mine(p).aggregate(over: 2.5s, using: sum)", ""),
        (SUM, "#[public] output high(p) spawn with k eval @1s when total(p) > 2.5 with total(p)"),
        (SUM, "#[public] output ever(p) spawn with k eval @1s with ever(p).last(or: 0.0) + total(p)"),
    ],
)
def test_a_family_gives_what_its_unrolled_streams_give(value, more, monkeypatch):
    text = family("1..17", value, more=more)
    trace = [(0.3 * step, {"k": 17 - step % 4, "x": float(step % 7)}) for step in range(15)]
    kept = compiled(text).spec
    assert all(site.params for site in sites(kept))
    verify(transform(text, emit="laplace").text, epsilon=1)
    monkeypatch.setattr(keep_families, "_FEW", 17)
    assert_same(silent(compiled(text).spec).run(trace), silent(kept).run(trace))


def test_every_key_and_tick_has_noise_of_its_own_at_the_scale_of_two_keys():
    text = family("-100..99", ty="Int64").replace('range_from="0"', 'range_from="-10"')
    (barrier,) = explain(text).barriers
    assert barrier.scale == pytest.approx(20, rel=1e-3)
    noise = Monitor.private(text).values([(0.5, {"k": 1, "x": 0.0}), (2, {})], "total")
    assert len(set(noise)) == 400
    assert statistics.mean(map(abs, noise)) == pytest.approx(barrier.scale, rel=0.2)


def test_the_checker_refuses_a_family_that_the_private_key_spawns():
    text = transform(family("1..20"), emit="laplace").text
    spawn = next(line for line in text.splitlines() if "spawn" in line and "dp_total_keys" in line)
    with pytest.raises(ProofError):
        verify(text.replace(spawn, "    spawn @k with dp_k"))


SLIDING = family("1..20", "mine(p).aggregate(over: 3s, using: sum)")


def test_a_sliding_window_has_the_error_that_it_has_with_few_keys():
    few, many = explain(SLIDING.replace("1..20", "1..3")), explain(SLIDING)
    assert [barrier.mechanism for barrier in many.barriers] == ["buckets"]
    assert many.outputs["total"].std == pytest.approx(few.outputs["total"].std, rel=1e-3)


def test_a_window_of_a_family_keeps_the_noise_of_its_buckets():
    run = Monitor.private(SLIDING.replace('from="0"', 'from="-1"')).run([(0.5, {"k": 1, "x": 0.0}), (12, {})])["total"]
    pairs = [(run[time, (key,)], run[time + 1, (key,)]) for time in range(3, 12) for key in range(1, 21)]
    assert 0.4 < statistics.correlation(*zip(*pairs, strict=True)) < 0.85


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("< 20", "< 21"),
        ("else dp_total_keys_turn.last(or: 0)", "else dp_total_keys_turn.last(or: 0) + 1"),
        ("dp_total_keys_index * 1", "dp_total_keys_index * 1 + dp_total_keys.last(or: 0)"),
        ("spawn @50ms with", "spawn @50ms when dp_total_keys_turn.hold(or: 0) > 3 with"),
    ],
)
def test_the_checker_refuses_buckets_for_an_instance_that_may_start_late(old, new):
    text = transform(SLIDING, emit="laplace").text
    assert old in text
    with pytest.raises(ProofError, match="whole number of the buckets"):
        verify(text.replace(old, new))


@pytest.mark.parametrize("text", [family("1..20"), SLIDING], ids=["tumbling", "sliding"])
@pytest.mark.parametrize("low", [-10, -3, 0, 4])
def test_the_proved_epsilon_is_that_of_the_worst_move_between_two_keys(text, low):
    result = transform(text.replace('from="0"', f'from="{low}"'), emit="laplace")
    (barrier,) = result.report.barriers
    assert barrier.scale == pytest.approx(20, rel=1e-3)  # 10 leaves one key, and joins another.
    assert verify(result.text).epsilon == pytest.approx(1, rel=1e-3)


def test_the_checker_sees_what_an_event_adds_to_the_keys_that_it_lacks():
    text = transform(family("1..20").replace('from="0"', 'from="-10"'), emit="laplace").text
    with pytest.raises(ProofError, match="proved epsilon"):
        verify(
            text.replace("when dp_k == p with dp_x", "with if dp_k == p then dp_x else -10.0").replace(
                "spawn @k with dp_k", "spawn @50ms with dp_total_keys.hold(or: 0)"
            )
        )


def test_pairs_of_keys():
    text = f"""#[keys="1..6"] input k: UInt64\n#[keys="a,b,c"] input s: String\n{ranged("x", 0, 10)}
    output mine(p, q) spawn with (k, s) eval when k == p && s == q with x
    #[public] output total(p, q) spawn with (k, s) eval @1s with mine(p, q).aggregate(over: 1s, using: sum)"""
    run = Monitor.private(text, epsilon=1e6).run([(0.5, {"k": 6, "s": "b", "x": 4.0}), (1, {})])["total"]
    assert run == pytest.approx({(1, (k, s)): 4 * ((k, s) == (6, "b")) for k in range(1, 7) for s in "abc"}, abs=1e-2)


@pytest.mark.parametrize("options", [{"hide_events": True}, {"unit": "who", "max_events": 2, "per": "1s"}])
def test_other_units(options):
    text = family("1..20", more="input who: UInt64")
    assert len(transform(text, Options(**options), emit="laplace").report.barriers) == 1


def test_ten_thousand_keys_have_one_site():
    assert len(sites(compiled(family("1..10000")).spec)) == 1


def test_a_family_that_must_be_unrolled_names_its_limit():
    lookup = "#[public] output one @1s := total(7).hold(or: 0.0)"
    assert len(explain(family("1..17", more=lookup)).barriers) >= 17
    with pytest.raises(SpecError, match=r"over 256 listed keys.*`one` reads `total`"):
        explain(family("1..257", more=lookup))


def test_ranges_mix_with_single_keys():
    assert printed_keys(family("-2..1, 7, 0..2", ty="Int64")) == {-2, -1, 0, 1, 2, 7}


def test_a_file_of_keys_is_found_beside_the_specification(tmp_path):
    (tmp_path / "towns.txt").write_bytes("\ufeffKöln\r\n\r\nHalle, Saale\r\n".encode())
    (path := tmp_path / "towns.lola").write_text(family("towns.txt", ty="String", tag="keys_file"))
    assert printed_keys(path) == {"Köln", "Halle, Saale"}
    assert "keys_file" not in transform(path, emit="laplace").text


@pytest.mark.parametrize(
    ("keys", "message"),
    [("5..1", "not a UInt64"), ("-1..1", "not a UInt64"), ("0..10000", "10,000 keys"), ("1..999999999999", "10,000")],
)
def test_bad_ranges(keys, message):
    with pytest.raises(SpecError, match=message):
        explain(family(keys))


@pytest.mark.parametrize(
    ("content", "ty", "message"),
    [
        (None, "UInt64", "no such file"),
        (b"\n", "UInt64", "has no keys"),
        (b"1\n\nline\n", "UInt64", "line 3 of keys.txt is not a UInt64"),
        (b"\xff\n", "String", "not UTF-8"),
        (b'"a"\n', "String", "has a quote"),
    ],
)
def test_bad_files(tmp_path, content, ty, message):
    if content:
        (tmp_path / "keys.txt").write_bytes(content)
    (path := tmp_path / "spec.lola").write_text(family("keys.txt", ty=ty, tag="keys_file"))
    with pytest.raises(SpecError, match=message):
        explain(path)
