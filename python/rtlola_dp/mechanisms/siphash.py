"""SipHash-2-4 (Aumasson and Bernstein, 2012) as RTLola streams: random words that need no warm-up.

SipHash is a pseudorandom function of a 128-bit key, so distinct messages give words that look independent. Each stream
here is half a round. The interpreter pays for every stream on every event, and the type checker is cubic in their size.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import TypeAlias

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Expr, Hold, Op
from rtlola_dp.language.types import UINT, Type

#: The initial state is the key's halves, in turn, xored with these: "somepseudorandomlygeneratedbytes".
INITIAL = (0x736F6D6570736575, 0x646F72616E646F6D, 0x6C7967656E657261, 0x7465646279746573)
_FIRST_HALF, _SECOND_HALF = (13, 16), (17, 21)
_FOUR_WORDS = Type("Tuple", (UINT,) * 4)

_State: TypeAlias = tuple[Expr, Expr, Expr, Expr]


def last_block(seven_bytes: Expr, blocks: int) -> Expr:
    """The end of a message of `blocks` words less one byte: the top byte holds the length."""
    return op("|", seven_bytes, (8 * blocks - 1) << 56)


def siphash(
    builder: Builder, name: str, clock: Clock, state: Sequence[Expr], blocks: Sequence[Expr], tuples: bool = True
) -> Access:
    """The hash of the padded message `blocks`, from the initial `state`. Operands are repeated: keep them small."""
    names = (f"{name}_{index}" for index in count(1))

    def stored(words: _State) -> Iterator[Expr]:
        if not tuples:
            return (build.loose(builder.add(next(names), clock, word)) for word in words)
        whole = replace(builder.add(next(names), clock, Op(_FOUR_WORDS, "tuple", words)), how=Hold())
        return (build.untied(build.default(build.field(whole, index))) for index in range(4))

    def rounds(number: int, *words: Expr) -> tuple[Expr, ...]:
        for turns in [_FIRST_HALF, _SECOND_HALF] * number:
            words = tuple(stored(_half_round(turns, *words)))
        return words

    v0, v1, v2, v3 = state
    for block in blocks:
        v0, v1, v2, v3 = rounds(2, v0, v1, v2, op("^", v3, block))
        v0 = op("^", v0, block)
    v2, v1, _, v3 = stored(_half_round(_FIRST_HALF, *rounds(3, v0, v1, op("^", v2, 0xFF), v3)))
    # The last half round, and the xor of its four words, in which the first cancels.
    v2 = op("+", v2, v1)
    return builder.add(name, clock, build.balanced("^", [_rotated(v1, 17), v2, _rotated(v2, 32), _rotated(v3, 21)]))


def _half_round(turns: tuple[int, int], v0: Expr, v1: Expr, v2: Expr, v3: Expr) -> _State:
    """It swaps the first word and the third, so that both halves are alike."""
    v0, v2 = op("+", v0, v1), op("+", v2, v3)
    return v2, op("^", _rotated(v1, turns[0]), v0), _rotated(v0, 32), op("^", _rotated(v3, turns[1]), v2)


def _rotated(word: Expr, by: int) -> Expr:
    return op("|", op("<<", word, by), op(">>", word, 64 - by))
