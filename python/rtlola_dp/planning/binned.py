"""How the noise on a histogram's bins reaches a quantile, for the error model."""

from __future__ import annotations

import math
from collections import defaultdict

import networkx as nx

from rtlola_dp.analysis.dependencies import Dependencies
from rtlola_dp.language.spec import TALLIED, Output

#: The values are taken to fill this much of their range.
FILLED = 1 / 2
#: Noise in a bin moves the rank by half as much.
_PER_BIN = FILLED / 2
#: The variance that the fine bins add, as a part of that of the coarse ones. Narrow data has this much, and wide less.
_FINE = 0.55


def bin_weights(quantile: Output, private: Dependencies) -> dict[str, float]:
    """The slope in each bin, in ranges of the quantile over the number of values."""
    before, histograms = nx.ancestors(private.graph, quantile.name), defaultdict(list)
    for stream in private.spec.outputs:
        if stream.role == TALLIED and stream.name in before:
            histograms[stream.stands_for].append(stream.name)
    coarse, *finer = histograms.values()
    weights = {name: _PER_BIN * math.sqrt(_FINE * len(coarse) / len(fine)) for fine in finer for name in fine}
    return dict.fromkeys(coarse, _PER_BIN) | weights
