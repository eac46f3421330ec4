"""The streams that latch the key, which comes in through two inputs so that the file holds no secret."""

from __future__ import annotations

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Const
from rtlola_dp.language.spec import KEY_INPUTS, Clause, Input, Output
from rtlola_dp.language.types import EVERY_EVENT, STRING, UINT, Events
from rtlola_dp.mechanisms.siphash import INITIAL

INPUTS = tuple(Input(name, UINT) for name in KEY_INPUTS)
MISSING = "rtlola-dp: the key is missing, so private inputs are ignored. Pipe the trace through `rtlola-dp key`."


_HALVES = [build.read(half) for half in INPUTS]
#: A held value is independent of its default exactly if there is one.
KEYED = build.fold("&&", [build.op("==", build.held(half, 0), build.held(half, 1)) for half in _HALVES])


def keyed_stream(builder: Builder) -> Access:
    comment = "True once both halves of the key have come."
    return builder.add("dp_keyed", Clock(Events.any_of(*KEY_INPUTS)), KEYED, comment=comment)


def cipher_state(builder: Builder) -> list[Access]:
    """Only the first value of each half counts, so the noise of one run comes from one key."""
    state = []
    for index, constant in enumerate(INITIAL):
        clock = Clock(INPUTS[index % 2].pacing)
        own = builder.declare(f"dp_secret_{index}", UINT, clock)
        state.append(builder.define(own, clock, build.earlier(own, build.op("^", _HALVES[index % 2], constant))))
    return state


def missing_key_trigger(ready: Access, index: int) -> Output:
    clause = Clause(EVERY_EVENT, build.op("not", build.held(ready)), Const(STRING, MISSING))
    return Output(f"trigger #{index}", STRING, (clause,))
