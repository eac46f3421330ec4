"""SipHash-2-4 (Aumasson and Bernstein, 2012) as RTLola streams: random words that need no warm-up.

SipHash is a pseudorandom function of a 128-bit key, so distinct messages give words that look independent. Each stream
here is a line or two of a round. They are small, and read each other loosely, because the type checker is cubic.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.expressions import Access, Expr

#: The initial state is the key's halves, in turn, xored with these: "somepseudorandomlygeneratedbytes".
INITIAL = (0x736F6D6570736575, 0x646F72616E646F6D, 0x6C7967656E657261, 0x7465646279746573)

_State: TypeAlias = tuple[Expr, Expr, Expr, Expr]


def last_block(seven_bytes: Expr, blocks: int) -> Expr:
    """The end of a message of `blocks` words less one byte: the top byte holds the length."""
    return op("|", seven_bytes, (8 * blocks - 1) << 56)


def siphash(builder: Builder, name: str, clock: Clock, state: Sequence[Expr], blocks: Sequence[Expr]) -> Access:
    """The hash of the padded message `blocks`, from the initial `state`. Operands are repeated: keep them small."""
    emitted = 0

    def stream(value: Expr) -> Expr:
        nonlocal emitted
        emitted += 1
        return build.loose(builder.add(f"{name}_{emitted}", clock, value))

    def first_half(v0: Expr, v1: Expr, v2: Expr, v3: Expr) -> _State:
        v0, v2 = op("+", v0, v1), op("+", v2, v3)
        return _rotated(v0, 32), stream(op("^", _rotated(v1, 13), v0)), v2, stream(op("^", _rotated(v3, 16), v2))

    def rounds(count: int, v0: Expr, v1: Expr, v2: Expr, v3: Expr) -> _State:
        for _ in range(count):
            v0, v1, v2, v3 = first_half(v0, v1, v2, v3)
            v0, v2 = stream(op("+", v0, v3)), stream(op("+", v2, v1))
            v1, v3 = stream(op("^", _rotated(v1, 17), v2)), stream(op("^", _rotated(v3, 21), v0))
            v2 = _rotated(v2, 32)
        return v0, v1, v2, v3

    v0, v1, v2, v3 = state
    for block in blocks:
        v0, v1, v2, v3 = rounds(2, v0, v1, v2, op("^", v3, block))
        v0 = op("^", v0, block)
    _, v1, v2, v3 = first_half(*rounds(3, v0, v1, op("^", v2, 0xFF), v3))
    # The last half round, and the xor of its four words, in which the first cancels.
    v2 = stream(op("+", v2, v1))
    return builder.add(name, clock, build.balanced("^", [_rotated(v1, 17), v2, _rotated(v2, 32), _rotated(v3, 21)]))


def _rotated(word: Expr, by: int) -> Expr:
    return op("|", op("<<", word, by), op(">>", word, 64 - by))
