"""The streams that latch the key, which comes in through two inputs so that the file holds no secret."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rtlola_dp.language import build
from rtlola_dp.language.build import Builder, Clock
from rtlola_dp.language.expressions import Access, Const, Expr
from rtlola_dp.language.spec import KEY_INPUTS, Clause, Input, Output, Spec, Stream
from rtlola_dp.language.types import EVERY_EVENT, STRING, UINT, Events, Pacing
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


def keyed_alone(own: Access, others: Sequence[Input]) -> Expr:
    """Where events are hidden, the key must come on a row of its own: on an event, it would show when that came."""
    busy = build.balanced("||", [build.fresh(build.read(other)) for other in others])
    whole = build.fold("&&", [*map(build.fresh, _HALVES), build.op("not", busy)])
    return build.op("||", build.earlier(own), whole)


def inputs_beside_key(stream: Stream, streams: Iterable[Stream]) -> list[Input]:
    """The inputs that `stream` reads, apart from the key."""
    read = {access.stream for access in stream.reads} if isinstance(stream, Output) else set()
    return [other for other in streams if isinstance(other, Input) and other.name in read.difference(KEY_INPUTS)]


def is_keyed(stream: Output, spec: Spec) -> bool:
    """Whether `stream` tells that the key has come, in either way. A monitor has just one such stream."""
    others = inputs_beside_key(stream, spec.inputs)
    return stream.formula == (keyed_alone(build.read(stream), others) if others else KEYED)


def missing_key_trigger(ready: Access, index: int, pacing: Pacing = EVERY_EVENT) -> Output:
    message = MISSING if pacing == EVERY_EVENT else MISSING.replace("key`", "key --spec` with this file")
    clause = Clause(pacing, build.op("not", build.held(ready)), Const(STRING, message))
    return Output(f"trigger #{index}", STRING, (clause,))
