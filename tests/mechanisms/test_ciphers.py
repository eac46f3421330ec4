"""The ciphers, as the official interpreter runs them, against their authors' test vectors."""

import pytest

from monitors import Monitor
from rtlola_dp.language import build
from rtlola_dp.language.spec import Input, Spec
from rtlola_dp.language.types import EVERY_EVENT, UINT
from rtlola_dp.mechanisms import keys, siphash, trivium

CLOCK = build.Clock(EVERY_EVENT)


def word(data):
    return int.from_bytes(data, "little")


@pytest.mark.parametrize(("length", "expected"), [(7, 0xAB0200F58B01D137), (15, 0xA129CA6149BE45E5)])
def test_siphash(length, expected):
    """The key is the bytes 0 to 15, and the message the bytes from 0 up."""
    builder, message, secret = build.Builder([]), bytes(range(length)), bytes(range(16))
    blocks = [build.number(UINT, word(message[at : at + 8])) for at in range(0, length, 8)]
    blocks[-1] = siphash.last_block(blocks[-1], len(blocks))
    state = [build.loose(part) for part in keys.cipher_state(builder)]
    result = siphash.siphash(builder, "hash", CLOCK, state, blocks)
    trace = [(0, {"dp_key_0": word(secret[:8]), "dp_key_1": word(secret[8:])})]
    assert Monitor(Spec(keys.INPUTS, tuple(builder.streams))).values(trace, result.stream, seed=None) == [expected]


@pytest.fixture(scope="module")
def stream_cipher():
    builder, inputs = build.Builder([]), (Input("high", UINT), Input("low", UINT))
    start = trivium.initial(*(build.loose(build.read(half)) for half in inputs))
    running = build.op(">", build.loose(builder.total("tick", CLOCK, build.number(UINT, 1))), 1)
    words = trivium.keystream(builder, "cipher", CLOCK, start, running, 2)
    return Monitor(Spec(inputs, tuple(builder.streams))), [access.stream for access in words]


@pytest.mark.parametrize(
    ("secret", "expected"),
    [
        ("00000000000000000000", "FBE0BF265859051B517A2E4E239FC97F563203161907CF2DE7A8790FA1B2E9CD"),
        ("80000000000000000000", "38EB86FF730D7A9CAF8DF13A4420540DBB7B651464C87501552041C249F29A64"),
    ],
)
def test_trivium(stream_cipher, secret, expected):
    """The eSTREAM vectors with an IV of zero."""
    monitor, names = stream_cipher
    value = word(bytes.fromhex(secret))
    trace = [(time, {"high": value >> 16, "low": value & 0xFFFF}) for time in range(11)]
    words = [w for pair in zip(*(monitor.values(trace, name) for name in names), strict=True) for w in pair]
    assert b"".join(w.to_bytes(8, "little") for w in words[trivium.WARM_UP :]).hex().upper() == expected
