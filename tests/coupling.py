"""Measures the privacy loss of a monitor with `laplace` calls on the interpreter, with no help from the checker.

A sum of an integer without noise and one without data is a release. One impulse for each sample shows how the noise
enters the releases. The loss between two traces is then the cheapest shift of the samples that makes all releases
equal, which is a linear program. With the releases fixed, nothing printed and no crash may depend on the trace or on
the noise.
"""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from monitors import Monitor, sites
from rtlola_dp import _shim
from rtlola_dp.language import build
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.build import Builder, Clock, op
from rtlola_dp.language.spec import KEY_INPUTS, Input, Spec
from rtlola_dp.language.types import FLOAT, INT, UINT

_SITE, _TICK, _INSTANCE = (Input(f"impulse_{name}", UINT) for name in ("site", "tick", "instance"))
_KEEP, _FILL, _ALL = Input("keep", INT), Input("fill", INT), Input("all_samples", FLOAT)
_CONTROLS = (_SITE, _TICK, _INSTANCE, _KEEP, _FILL, _ALL)
_REST = {"impulse_site": 0, "impulse_tick": 0, "impulse_instance": 0, "keep": 0, "fill": 0, "all_samples": 0.0}


def _control(stream):
    return build.held(build.read(stream))


class Coupling:
    """A family's parameter must be one unsigned number. The first event of a trace must bring no private value."""

    def __init__(self, spec):
        self.sites, self.probes, self.scales = sites(spec), [], {}
        graph = nx.DiGraph((read.stream, s.name) for s in spec.outputs for read in s.reads)
        graph.add_nodes_from(spec.streams)
        private = [s.name for s in spec.inputs if not s.printed and s.name not in KEY_INPUTS]
        self._noisy, self._private = (
            {name for source in sources for name in (source, *nx.descendants(graph, source))}
            for sources in ([site.name for site in self.sites], private)
        )
        self._builder = Builder(spec.streams)
        outputs = [self._scripted(s) if s in self.sites else self._probed(s) for s in spec.outputs]
        self.monitor = Monitor(Spec(spec.inputs + _CONTROLS, (*outputs, *self._builder.streams)))

    def _scripted(self, site):
        clock, step = Clock.of(site), 2.0 ** int(dict(site.tags)["grid"].removeprefix("2^"))
        counted = clock if getattr(site.pacing, "local", False) else Clock(site.pacing)
        tick = build.held(self._builder.total("impulse_ticks", counted, build.number(UINT, 1)))
        tests = [op("==", _control(_SITE), self.sites.index(site) + 1), op("==", _control(_TICK), tick)]
        tests += [op("==", _control(_INSTANCE), param) for param in site.params]
        scale = op("/", site.formula.args[0], step)
        self.scales[site.name] = [self._builder.add("impulse_at", clock, value).stream for value in (scale, tick)]
        value = build.choose(build.fold("&&", tests), build.number(FLOAT, step), op("*", _control(_ALL), step))
        return replace(site.with_formula(value), tags=tuple(t for t in site.tags if t[0] not in ("grid", "words")))

    def _probed(self, stream):
        def reads(expr, names):
            return any(read.stream in names for read in ir.accesses(expr))

        def fixed(node, clause):
            if not (isinstance(node, ir.Op) and node.op == "+" and node.ty.kind == "Int"):
                return node
            exact, noise = node.args
            if reads(exact, self._noisy) or not reads(noise, self._noisy) or reads(noise, self._private):
                return node
            probe = self._builder.add("probe", Clock.of(stream, clause.pacing), node, when=clause.when)
            self.probes.append(probe.stream)
            return op("+", op("*", node, _control(_KEEP)), _control(_FILL))

        clauses = (replace(c, value=ir.rewrite(c.value, lambda node, c=c: fixed(node, c))) for c in stream.clauses)
        return replace(stream, clauses=tuple(clauses))

    def _run(self, trace, watch, seed=0, **controls):
        try:
            return self.monitor.run([(trace[0][0], trace[0][1] | _REST | controls), *trace[1:]], seed, watch)
        except _shim.Panicked:
            return None

    def _released(self, trace, **controls):
        seen = self._run(trace, self.probes, **controls)
        return seen and {(name, at): value for name in self.probes for at, value in seen[name].items()}

    def loss(self, trace, neighbours):
        """The largest loss between `trace` and one of its `neighbours`. It is infinite for a leak without noise."""
        for fill in (0, 3, 2**21):
            shown = repr(self._shown(trace, 0, fill=fill))
            if any(repr(self._shown(other, 1, fill=fill, all_samples=7.0)) != shown for other in neighbours):
                return math.inf
        if any(self._shown(other, None) != self._shown(trace, None) for other in neighbours):
            return math.inf
        base = self._released(trace)
        if not base:
            return 0.0
        weights, impulses = self._impulses(trace, base)
        worst = 0.0
        for other in map(self._released, neighbours):
            moved = np.array([float(_signed(other.get(at, value) - value)) for at, value in base.items()])
            if (size := abs(moved).max()) > 0:
                if not weights:
                    return math.inf
                cheapest = min(weights)
                costs = [weight / cheapest for weight in weights] * 2
                found = linprog(costs, A_eq=np.hstack([impulses, -impulses]), b_eq=moved / size)
                worst = max(worst, found.fun * size * cheapest if found.success else math.inf)
        return worst

    def _shown(self, trace, seed, **controls):
        """Without a key there is no noise, so the releases show as they are."""
        seen = self._run(trace, None, seed, **(controls if seed is not None else {"keep": 1}))
        return seen if seen is None else {name: sorted(values.items()) for name, values in sorted(seen.items())}

    def _impulses(self, trace, base):
        drawn = self._run(trace, [name for names in self.scales.values() for name in names])
        weights, columns = [], []
        for number, site in enumerate(self.sites, 1):
            scales, ticks = (drawn[name] for name in self.scales[site.name])
            for at, scale in scales.items():
                instance = at[1][0] if at[1] else 0
                hit = self._released(trace, impulse_site=number, impulse_tick=ticks[at], impulse_instance=instance)
                if scale > 0:
                    weights.append(1 / scale)
                    columns.append([_signed(hit[place] - value) for place, value in base.items()])
        return weights, np.array(columns, dtype=float).T


def _signed(value):
    return (value + 2**63) % 2**64 - 2**63
