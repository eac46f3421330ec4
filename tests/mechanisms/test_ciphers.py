"""The ciphers, as the official interpreter runs them, against their authors' test vectors."""

import pytest

import reference_ciphers as reference
from monitors import Monitor
from rtlola_dp.language import build
from rtlola_dp.language.expressions import Param, accesses
from rtlola_dp.language.spec import Input, Spawn, Spec
from rtlola_dp.language.types import EVERY_EVENT, UINT
from rtlola_dp.lowering import randomness
from rtlola_dp.lowering.randomness import Randomness
from rtlola_dp.lowering.split_cases import split_cases
from rtlola_dp.mechanisms import keys, siphash, trivium
from rtlola_dp.mechanisms.words import DERIVING, TICK_BITS

CLOCK = build.Clock(EVERY_EVENT)
ZERO_KEY = "FBE0BF265859051B517A2E4E239FC97F563203161907CF2DE7A8790FA1B2E9CD"
SECRET = bytes(range(16))


def word(data):
    return int.from_bytes(data, "little")


KEY_ROW = {"dp_key_0": word(SECRET[:8]), "dp_key_1": word(SECRET[8:])}


def hashed(number, tick, *instance):
    blocks = b"".join(block.to_bytes(8, "little") for block in (*instance, number << TICK_BITS | tick))
    return reference.siphash(SECRET, blocks[:-1])


@pytest.mark.parametrize(("length", "expected"), [(7, 0xAB0200F58B01D137), (15, 0xA129CA6149BE45E5)])
def test_siphash(length, expected):
    """The key is the bytes 0 to 15, and the message the bytes from 0 up."""
    builder, message = build.Builder([]), bytes(range(length))
    blocks = [build.number(UINT, word(message[at : at + 8])) for at in range(0, length, 8)]
    blocks[-1] = siphash.last_block(blocks[-1], len(blocks))
    state = [build.loose(part) for part in keys.cipher_state(builder)]
    result = siphash.siphash(builder, "hash", CLOCK, state, blocks)
    trace = [(0, KEY_ROW)]
    assert Monitor(Spec(keys.INPUTS, tuple(builder.streams))).values(trace, result.stream, seed=None) == [expected]
    assert reference.siphash(SECRET, message) == expected


@pytest.fixture(scope="module", params=[1, 2, 3])
def stream_cipher(request):
    builder, inputs = build.Builder([]), (Input("high", UINT), Input("low", UINT))
    start = trivium.initial(*(build.loose(build.read(half)) for half in inputs), build.zero(UINT))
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
    assert reference.trivium(value, 0, 4) == words


@pytest.mark.parametrize("count", [1, 2, 5, 6])
@pytest.mark.parametrize("late", [0, 30])
def test_events_get_siphash_and_then_trivium_from_the_end_of_its_warm_up(count, late):
    """The key comes with the event number `late`. Trivium sees only what SipHash makes of it."""
    generator = Randomness(Spec(keys.INPUTS, ()))
    names = [next(accesses(w)).stream for w in generator.words({CLOCK: count})[CLOCK]]
    monitor = Monitor(split_cases(Spec(keys.INPUTS, tuple(generator.builder.streams))))
    trace = [(time, KEY_ROW if time == late else {}) for time in range(late + 24)]
    series = [monitor.values(trace, name, seed=None)[late:] for name in names]
    derived = hashed(DERIVING, 2) << 16 | hashed(DERIVING, 1) & 0xFFFF
    if count == 6:
        assert [w for tick in zip(*series, strict=True) for w in tick] == reference.trivium(derived, DERIVING, 6 * 24)
    else:
        early = [[hashed(number, tick) for tick in range(1, 21)] for number in range(count)]
        assert series == [words + reference.trivium(derived, number, 4) for number, words in enumerate(early)]


def test_each_instance_and_tick_gets_a_trivium_of_its_own(monkeypatch):
    """Instances are numbered by the event that spawns them."""
    monkeypatch.setattr(randomness, "_MANY_HASHED_WORDS", 2)
    key = Input("k", UINT)
    clock = build.Clock(key.pacing, (Param(UINT, "p"),), Spawn(key.pacing, None, build.read(key)))
    generator = Randomness(Spec((key, *keys.INPUTS), ()))
    names = [next(accesses(w)).stream for w in generator.words({clock: 3})[clock]]
    monitor = Monitor(Spec((key, *keys.INPUTS), tuple(generator.builder.streams)))
    printed = monitor.run([(0, KEY_ROW), (1, {"k": 70}), (2, {"k": 80})], None, names)
    expected = []
    for instance, tick in ((1, 1), (1, 2), (2, 1)):
        first, second = hashed(0, tick, instance), hashed(1, tick, instance)
        expected.append(tuple(reference.trivium(first << 16 | second & 0xFFFF, second & ~0xFFFF, 3)))
    series = [[value for _, value in sorted(printed[name].items())] for name in names]
    assert sorted(zip(*series, strict=True)) == sorted(expected)
