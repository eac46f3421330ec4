"""Trivium (De Cannière and Preneel, ISO/IEC 29192-3) as RTLola streams: many random words from few streams.

No tap of its three registers is nearer than 66 bits, so one step makes 64 new bits of each register from its last two
words. The lowest bit of a word is the oldest. The first 18 words are the cipher's warm-up, and must not be used.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Expr, accesses
from rtlola_dp.language.types import UINT

WARM_UP = 18
#: `word_per_tick` fills each register's two words in this many ticks, before its first step.
LOADING = 2

#: For each register: the two taps that also make the output, the two that are multiplied, and its own feedback tap.
_TAPS = ((66, 93, 91, 92, 69), (69, 84, 82, 83, 78), (66, 111, 109, 110, 87))


class Register(NamedTuple):
    older: Expr
    newer: Expr

    def tap(self, delay: int) -> Expr:
        return op("|", op("<<", self.newer, delay - 64), op(">>", self.older, 128 - delay))


State: TypeAlias = tuple[Register, ...]


def initial(key_0: Expr, key_1: Expr, iv: Expr) -> State:
    """The 80-bit key is `key_0` over the low 16 bits of `key_1`. The IV is `iv` and zeros.

    `key_1` is only in an older word, and `key_0` only in a newer one.
    """
    return (
        Register(op("<<", key_1, 48), key_0),
        Register(build.zero(UINT), iv),
        Register(build.number(UINT, 7 << 17), build.zero(UINT)),
    )


def _fed(state: State, index: int) -> Expr:
    """The next word of one register."""
    first, second, left, right = map(state[index - 1].tap, _TAPS[index - 1][:4])
    return op("^", op("^", first, second), op("^", op("&", left, right), state[index].tap(_TAPS[index][4])))


def _output(state: State) -> Expr:
    return build.balanced("^", [part.tap(delay) for part, taps in zip(state, _TAPS, strict=True) for delay in taps[:2]])


def advanced(builder: Builder, name: str, clock: Clock, state: State) -> State:
    fed = (builder.add(f"{name}_{letter}", clock, _fed(state, index)) for index, letter in enumerate("abc"))
    return tuple(Register(old.newer, build.loose(word)) for old, word in zip(state, fed, strict=True))


def words(builder: Builder, name: str, clock: Clock, state: State) -> Iterator[Expr]:
    """The keystream from its start, all within one tick."""
    for step in itertools.count():
        if step >= WARM_UP:
            yield _output(state)
        state = advanced(builder, f"{name}_{step}", clock, state)


def keystream(builder: Builder, name: str, clock: Clock, start: State, tick: Expr, count: int) -> list[Expr]:
    """The next `count` words at each `tick`, from `start` on. `tick` may rest at 0 for long.

    Small streams carry the state from tick to tick: offsets between large ones would take seconds to load.
    """
    ages = ("older", "newer")
    carried = [[builder.declare(f"{name}_{letter}_{age}", UINT, clock) for age in ages] for letter in "abc"]
    state, made = tuple(Register(*map(build.loose, pair)) for pair in carried), []
    for step in range(count):
        made.append(_output(state))
        state = advanced(builder, f"{name}_{step}", clock, state)
    for pair, last, first in zip(carried, state, start, strict=True):
        for own, word, resting in zip(pair, last, first, strict=True):
            (source,) = accesses(word)
            builder.define(own, clock, build.choose(op(">", tick, 1), build.earlier(source), resting))
    return made


def word_per_tick(builder: Builder, name: str, clock: Clock, start: State, tick: Expr) -> Expr:
    """`keystream` for one word, after `LOADING` ticks. A register is the last two values of just one stream.

    The older words of `start` are read at tick 1, and the newer ones at tick 2.
    """
    carried = [builder.declare(f"{name}_{letter}", UINT, clock) for letter in "abc"]
    state = tuple(Register(*(build.untied(build.earlier(own, by=by)) for by in (2, 1))) for own in carried)
    for index, (own, first) in enumerate(zip(carried, start, strict=True)):
        loading = [(op(">", tick, 2), _fed(state, index)), (op(">", tick, 1), first.newer)]
        builder.define(own, clock, build.cases(loading, first.older))
    return _output(state)
