"""Edits by hand that give two samples one random word, or two ciphers one key."""

from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from unittest import mock

import pytest

from monitors import parse, ranged
from rtlola_dp import Options, ProofError, transform
from rtlola_dp.checker.proof import prove
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Const
from rtlola_dp.language.source import Source
from rtlola_dp.language.types import UINT
from rtlola_dp.lowering import lower_laplace as lowering
from rtlola_dp.lowering import randomness
from rtlola_dp.lowering.lower_laplace import lower_laplace
from rtlola_dp.mechanisms.words import DERIVING, TICK_BITS

X = ranged("x", 0, 4)


def _each(line):
    return X + "#[public] input k: UInt64\n" + "".join(map(line.format, (1, 2)))


SOURCES = {
    "few": X + "#[public] output y := x\n#[public] output z := x * x",
    "spawned": _each("#[public] output y{0}(p{0}) spawn with k eval @(k && x) when k == p{0} with x * {0}.0\n"),
    "started": _each(
        "#[public] output y{0} spawn when k > {0} eval @Global(1s) with x.aggregate(over: {0}s, using: sum)\n"
    ),
    "periodic": X + "#[public] output y @1s := x.aggregate(over: 1s, using: sum)",
}
SOURCES["many"] = SOURCES["few"]
RESERVED = DERIVING << TICK_BITS


@cache
def private(name):
    """The text for review, and the IR with its ciphers, which would be slow to load. Two words pass for many."""
    text = transform(SOURCES[name], Options(strategy="deep", aggregation="plain"), emit="laplace").text
    limit = {"spawned": "_MANY_HASHED_WORDS", "many": "_MANY_EVENT_WORDS"}.get(name)
    with mock.patch.object(randomness, limit, 2) if limit else nullcontext():
        return Source(text), lower_laplace(parse(text))


def rewriting(change, inside=""):
    def edit(stream):
        return stream.mapped(lambda expr: ir.rewrite(expr, change)) if stream.name.startswith(inside) else stream

    return edit


def reading(old, new):
    return lambda stream: stream.mapped(lambda expr: ir.retarget(expr, {old: new}))


def writing(old, new, inside=""):
    return rewriting(lambda node: Const(UINT, new) if node == Const(UINT, old) else node, inside)


def at_instance_7(node):
    return replace(node, args=(Const(UINT, 7),)) if getattr(node, "stream", "") in ("dp_word_0", "dp_word_1") else node


def first_shared_word(node):
    shared = getattr(node, "stream", "") == "dp_words"
    return replace(node, args=(Const(UINT, 0),)) if shared else node


def second_iv_as_first(stream):
    if stream.name != "dp_stream_1_b":
        return stream
    running, loading, resting = stream.clauses
    return replace(stream, clauses=(running, replace(loading, value=Const(UINT, 0)), resting))


EDITS = {
    "Trivium under the key itself": ("few", reading("dp_stream_key", "dp_secret_0")),
    "Trivium under a word of noise": ("few", reading("dp_stream_key", "dp_word_0")),
    "Trivium's key under the number of a word": ("few", writing(RESERVED, 1 << TICK_BITS)),
    "one IV twice": ("few", second_iv_as_first),
    "half of Trivium's key from the key itself": ("many", reading("dp_stream_key_low", "dp_secret_0")),
    "both halves of Trivium's key alike": ("many", reading("dp_stream_key_low", "dp_stream_key")),
    "noise under the number of Trivium's key": ("periodic", writing(0, RESERVED, "dp_word_0_nonce")),
    "a word of an instance twice": ("spawned", reading("dp_random_2", "dp_random")),
    "noise from a word that keys Trivium": ("spawned", reading("dp_random_2", "dp_word_0")),
    "one word as key and IV": ("spawned", reading("dp_word_1", "dp_word_0")),
    "key and IV under one nonce": ("spawned", writing(1 << TICK_BITS, 0)),
    "a step less of warm-up": ("spawned", reading("dp_stream_5_a", "dp_stream_4_a")),
    "one number for all instances": ("spawned", reading("dp_spawns", "dp_secret_0")),
    "the words of another instance": ("spawned", rewriting(at_instance_7)),
    "one word for two streams that start apart": ("started", rewriting(first_shared_word)),
}


@pytest.mark.parametrize("name", SOURCES)
def test_it_proves_what_is_not_edited(name):
    assert 0.99 < prove(*private(name), None, None).epsilon <= 1


@pytest.mark.parametrize("name", EDITS)
def test_it_refuses(name):
    source, spec = private(EDITS[name][0])
    with pytest.raises(ProofError, match="random word"):
        prove(source, spec.with_outputs(map(EDITS[name][1], spec.outputs)), None, None)


def test_streams_that_spawn_alike_share_one_cipher():
    assert {"dp_stream_0_a", "dp_word_2"} & private("spawned")[1].streams.keys() == {"dp_stream_0_a"}
    assert "dp_instance" not in private("started")[1].streams


def test_a_word_of_the_global_clock_serves_no_stream_with_parameters(monkeypatch):
    source, _ = private("spawned")
    monkeypatch.setattr(lowering, "_supplying", lambda site, _: Clock(site.pacing))
    with pytest.raises(ProofError, match="afresh for each tick and instance"):
        prove(source, lower_laplace(parse(source.text)), None, None)
