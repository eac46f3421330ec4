"""Trivium (De Cannière and Preneel, ISO/IEC 29192-3) as RTLola streams: many random words from few streams.

No tap of its three registers is nearer than 66 bits, so one step makes 64 new bits of each register from its last two
words. The lowest bit of a word is the oldest. The first 18 words are the cipher's warm-up, and must not be used.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Expr, accesses
from rtlola_dp.language.types import UINT

WARM_UP = 18

#: For each register: the two taps that also make the output, the two that are multiplied, and its own feedback tap.
_TAPS = ((66, 93, 91, 92, 69), (69, 84, 82, 83, 78), (66, 111, 109, 110, 87))


class Register(NamedTuple):
    older: Expr
    newer: Expr

    def tap(self, delay: int) -> Expr:
        return op("|", op("<<", self.newer, delay - 64), op(">>", self.older, 128 - delay))


State: TypeAlias = tuple[Register, ...]


def initial(key_0: Expr, key_1: Expr) -> State:
    """The 80-bit key is `key_0` over the low 16 bits of `key_1`. The IV is the rest of `key_1` over zeros."""
    return (
        Register(op("<<", key_1, 48), key_0),
        Register(build.zero(UINT), op("<<", op(">>", key_1, 16), 16)),
        Register(build.number(UINT, 7 << 17), build.zero(UINT)),
    )


def advanced(builder: Builder, name: str, clock: Clock, state: State) -> State:
    result = []
    for index, register in enumerate(state):
        feeder, taps = state[index - 1], _TAPS[index - 1]
        first, second, left, right = map(feeder.tap, taps[:4])
        word = op("^", op("^", first, second), op("^", op("&", left, right), register.tap(_TAPS[index][4])))
        result.append(Register(register.newer, build.loose(builder.add(f"{name}_{'abc'[index]}", clock, word))))
    return tuple(result)


def keystream(builder: Builder, name: str, clock: Clock, start: State, running: Expr, count: int) -> list[Access]:
    """The next `count` words at each tick. The state is `start` at each tick at which it is not yet `running`."""
    carried = [
        [builder.declare(f"{name}_{letter}_{age}", UINT, clock) for age in ("older", "newer")] for letter in "abc"
    ]
    state = tuple(Register(*map(build.loose, pair)) for pair in carried)
    words = []
    for index in range(count):
        taps = [register.tap(delay) for register, delays in zip(state, _TAPS, strict=True) for delay in delays[:2]]
        words.append(builder.add(f"{name}_word_{index}", clock, build.balanced("^", taps)))
        state = advanced(builder, f"{name}_{index}", clock, state)
    for pair, last, first in zip(carried, state, start, strict=True):
        for own, word, resting in zip(pair, last, first, strict=True):
            (source,) = accesses(word)
            builder.define(own, clock, build.choose(running, build.earlier(source), resting))
    return words
