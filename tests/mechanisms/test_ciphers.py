"""The ciphers, as the official interpreter runs them, against their authors' test vectors."""

import pytest

from monitors import Monitor
from rtlola_dp.language import build
from rtlola_dp.language.expressions import accesses
from rtlola_dp.language.spec import Input, Spec
from rtlola_dp.language.types import EVERY_EVENT, UINT
from rtlola_dp.lowering.randomness import Randomness
from rtlola_dp.lowering.split_cases import split_cases
from rtlola_dp.mechanisms import keys, siphash, trivium

CLOCK = build.Clock(EVERY_EVENT)
ZERO_KEY = "FBE0BF265859051B517A2E4E239FC97F563203161907CF2DE7A8790FA1B2E9CD"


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


@pytest.fixture(scope="module", params=[1, 2, 3])
def stream_cipher(request):
    builder, inputs = build.Builder([]), (Input("high", UINT), Input("low", UINT))
    start = trivium.initial(*(build.loose(build.read(half)) for half in inputs))
    tick = build.loose(builder.total("tick", CLOCK, build.number(UINT, 1)))
    parts = builder, "cipher", CLOCK, start, tick
    words = trivium.keystream(*parts, request.param) if request.param > 1 else [trivium.word_per_tick(*parts)]
    names = [builder.add("word", CLOCK, word).stream for word in words]
    return Monitor(split_cases(Spec(inputs, tuple(builder.streams)))), names


@pytest.mark.parametrize(
    ("secret", "expected"),
    [
        ("00000000000000000000", ZERO_KEY),
        ("80000000000000000000", "38EB86FF730D7A9CAF8DF13A4420540DBB7B651464C87501552041C249F29A64"),
    ],
)
def test_trivium(stream_cipher, secret, expected):
    """The eSTREAM vectors with an IV of zero."""
    monitor, names = stream_cipher
    value = word(bytes.fromhex(secret))
    trace = [(time, {"high": value >> 16, "low": value & 0xFFFF}) for time in range(24)]
    words = [w for pair in zip(*(monitor.values(trace, name) for name in names), strict=True) for w in pair]
    words = words[trivium.LOADING * (len(names) == 1) + trivium.WARM_UP :][:4]
    assert b"".join(w.to_bytes(8, "little") for w in words).hex().upper() == expected


@pytest.mark.parametrize("count", [1, 2, 5, 6])
@pytest.mark.parametrize("late", [0, 30])
def test_events_get_siphash_and_then_trivium_from_the_end_of_its_warm_up(count, late):
    """The key is that of Trivium's first vector, and comes with the event number `late`."""
    generator = Randomness(Spec(keys.INPUTS, ()))
    names = [next(accesses(w)).stream for w in generator.words({CLOCK: count})[CLOCK]]
    monitor = Monitor(split_cases(Spec(keys.INPUTS, tuple(generator.builder.streams))))
    trace = [(time, {"dp_key_0": 0, "dp_key_1": 0} if time == late else {}) for time in range(late + 40)]
    words = [w for tick in zip(*(monitor.values(trace, n, seed=None)[late:] for n in names), strict=True) for w in tick]
    # With few words, only the first comes from the cipher with an IV of zero.
    first = words if count == 6 else words[::count][trivium.LOADING + trivium.WARM_UP :]
    assert first[:4] == [word(bytes.fromhex(ZERO_KEY[at : at + 16])) for at in range(0, 64, 16)]
    assert len(set(words)) == len(words) and all(12 < w.bit_count() < 52 for w in words)
