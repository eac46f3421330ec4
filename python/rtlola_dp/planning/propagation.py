"""How noise passes through one stream.

Through a linear stream it stays what it is, so it can add up or cancel later. What leaves any other stream counts as a
new source, of the same size and duration: the difference of a minimum and a maximum is not free of noise. After a step
or a corner, a part of it is bias, which a later sum adds up in full instead of averaging it out.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from rtlola_dp.planning import kernels
from rtlola_dp.planning.kernels import Kernel
from rtlola_dp.planning.linearise import Linear

#: The least part of its terms' variance that a stream keeps if it is not linear, and the part that a kink makes bias.
_KEPT, _BIAS = 0.25, 0.25
#: Bias is noise that lasts this many seconds.
_FOR_EVER = 2.0**34


class Source(NamedTuple):
    """Noise that is independent of all other: a kind of a `group`'s samples, or what left the stream of that name."""

    group: int
    kind: int | str
    bias: bool = False


Noise: TypeAlias = dict[Source, Kernel]


def through(name: str, linear: Linear, noise: Mapping[tuple[str, bool], Noise]) -> Noise:
    """`noise` is that in each stream's value, and under True that in its presence."""
    result: Noise = {}
    terms: dict[Source, list[tuple[float, Kernel]]] = defaultdict(list)
    for tap, weight in linear.taps.items():
        for source, kernel in noise.get((tap.stream, tap.presence), {}).items():
            read = kernels.summed(kernel, tap.values, tap.spacing) if tap.spacing else kernel
            kernels.add_into(result.setdefault(source, {}), read, weight, tap.delay)
            if not linear.exact:
                terms[Source(source.group, name, source.bias)].append((weight * weight * kernels.energy(read), read))
    if linear.exact:
        return {source: kernels.compact(kernel) for source, kernel in result.items()}
    variances: dict[Source, float] = defaultdict(float)
    for source, kernel in result.items():
        variances[Source(source.group, name, source.bias)] += kernels.energy(kernel)
    return _renewed(terms, variances, _BIAS if linear.kinked else 0.0)


def _renewed(
    terms: Mapping[Source, list[tuple[float, Kernel]]], variances: Mapping[Source, float], bias: float
) -> Noise:
    result: Noise = {}
    lasting: dict[Source, float] = defaultdict(float)
    for source, parts in terms.items():
        variance = max(variances[source], _KEPT * sum(size for size, _ in parts))
        if source.bias or bias:
            lasting[source._replace(bias=True)] += variance if source.bias else bias * variance
        largest = max(parts, key=lambda part: part[0])[1]
        if not source.bias and (own := kernels.energy(largest)):
            kernels.add_into(result.setdefault(source, {}), largest, math.sqrt((1 - bias) * variance / own), 0.0)
    return result | {source: {(0.0, _FOR_EVER): math.sqrt(size / _FOR_EVER)} for source, size in lasting.items()}


def by_group(noise: Noise, index: Mapping[int, int]) -> dict[int, float]:
    """The variance that each group causes, under the group's `index`."""
    variances: dict[int, float] = {}
    for source, kernel in noise.items():
        variances[index[source.group]] = variances.get(index[source.group], 0.0) + kernels.energy(kernel)
    return variances
