"""Edits by hand that give two samples one random word, or two ciphers one key."""

import re
from functools import cache

import pytest

from monitors import ranged
from rtlola_dp import Options, ProofError, transform, verify
from rtlola_dp.mechanisms.words import DERIVING, TICK_BITS

X = ranged("x", 0, 4)
SOURCES = {
    "few": X + "#[public] output y := x\n#[public] output z := x * x",
    "many": X + "".join(f"#[public] output y{n} := x + {n}.0\n" for n in range(6)),
    "periodic": X + "#[public] output y @1s := x.aggregate(over: 1s, using: sum)",
}
RESERVED, FIRST = str(DERIVING << TICK_BITS), str(1 << TICK_BITS)
#: The monitor, what is replaced everywhere in it, and by what.
EDITS = {
    "Trivium under the key itself": ("few", r"dp_stream_key\.hold", "dp_secret_0.hold"),
    "Trivium under a word of noise": ("few", r"dp_stream_key\.hold", "dp_word_0.hold"),
    "Trivium's key under the number of a word": ("few", RESERVED, FIRST),
    "one IV twice": ("few", r"(> 1 with) 1\n", r"\1 0\n"),
    "half of Trivium's key from the key itself": ("many", r"dp_stream_key_low\.hold", "dp_secret_0.hold"),
    "both halves of Trivium's key alike": ("many", rf"2 \| {RESERVED}", f"1 | {RESERVED}"),
    "noise under the number of Trivium's key": ("periodic", r"\| 0 \|", f"| {RESERVED} |"),
}


@cache
def private(name):
    return transform(SOURCES[name], Options(strategy="deep", aggregation="plain")).text


@pytest.mark.parametrize("name", EDITS)
def test_it_refuses(name):
    source, pattern, replacement = EDITS[name]
    changed, count = re.subn(pattern, replacement, private(source))
    assert count
    with pytest.raises(ProofError, match="random word") as refusal:
        verify(changed)
    assert "transform its source again" in refusal.value.fix
