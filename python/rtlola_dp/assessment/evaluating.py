"""How wrong a private monitor is: many private runs against the exact run on one trace."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import repeat

from rtlola_dp import compiling
from rtlola_dp.assessment.reference import Reference
from rtlola_dp.assessment.results import Evaluation, Trial
from rtlola_dp.assessment.sampling import Progress, Sampler, Subject, check_runs
from rtlola_dp.assessment.tally import Tally, parts
from rtlola_dp.errors import Error, SpecError, TraceError, UsageError
from rtlola_dp.language.settings import settled
from rtlola_dp.language.source import Source
from rtlola_dp.options import Options, Strategy
from rtlola_dp.running.decoding import TraceFile
from rtlola_dp.running.dialect import Dialect
from rtlola_dp.running.monitors import refuse_other_files

NOT_PRIVATE = "This report is not private: it is computed from the exact values. Do not publish it."

#: The search for ε stays in this range, and stops when its two ends are this close.
_LEAST_EPSILON, _MOST_EPSILON, _CLOSE = 1e-6, 1e6, 1.05


def evaluate(
    spec: compiling.SpecLike,
    trace: TraceFile,
    options: Options | None = None,
    *,
    runs: int = 200,
    epsilons: Sequence[float] = (),
    strategies: Sequence[Strategy] = (),
    target_rmse: tuple[str, float] | None = None,
    dialect: Dialect | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
    preprocess: compiling.SpecLike | None = None,
) -> Evaluation:
    """One trial of `runs` private runs for each of `strategies` and `epsilons`, which default to those of `options`.

    With `target_rmse`, an output and its wanted error, each strategy has one trial: at the least ε found to reach it.
    Each run has a fresh key from the operating system, or from `seed` in a test. The result is not private.
    The streams of `preprocess` feed the inputs, as in `run`.
    """
    refuse_other_files(source := compiling.as_source(spec))
    source, options = settled(source, options or Options())
    check_runs(runs, 2)
    if target_rmse and epsilons:
        raise UsageError("--target-rmse finds epsilon, so it does not go with --epsilon", fix="drop one of them")
    first = None if preprocess is None else compiling.as_source(preprocess)
    reference = Reference(source, trace, options, dialect or Dialect(), first)
    options = reference.options
    plans = [
        [replace(options, strategy=strategy, epsilon=e) for e in dict.fromkeys(epsilons or [options.epsilon])]
        for strategy in dict.fromkeys(strategies or [options.strategy])
    ]
    bench = _Bench(reference, runs, Sampler(seed, progress))
    if target_rmse:
        bench.check_target(*target_rmse)
    else:
        bench.sampler.planned = runs * sum(map(len, plans))
    trials: list[Trial] = []
    refused: dict[str, Error] = {}
    for plan in plans:
        try:
            trials += [_least_epsilon(bench.trial, plan[0], *target_rmse)] if target_rmse else map(bench.trial, plan)
        except (SpecError, _OutOfReach) as error:
            refused[plan[0].strategy] = error
    if not trials:
        raise next(iter(refused.values()))
    notes = [NOT_PRIVATE, *reference.notes()]
    if target_rmse:
        notes.append("An epsilon that is chosen on real data says something about that data: prefer a made-up trace.")
    reasons = {strategy: error.message for strategy, error in refused.items()}
    return Evaluation(
        runs=runs,
        events=len(reference.events),
        trials=tuple(trials),
        refused=reasons,
        notes=tuple(notes),
        limits=reference.limits,
    )


class _OutOfReach(Error):
    """No ε gives the wanted error."""


class _Bench:
    """Private runs against the reference, which all trials share."""

    def __init__(self, reference: Reference, runs: int, sampler: Sampler) -> None:
        self.reference, self.runs, self.sampler = reference, runs, sampler
        self.monitor, self.exact, self.file = reference.monitor, reference.exact, reference.file

    def trial(self, options: Options) -> Trial:
        reference = self.reference
        # Either tally gives the same values, and the feeder's takes constant time.
        transformed = compiling.compiled(
            reference.source, replace(options, tally="feeder") if reference.limited is not None else options
        )
        private = Subject(Source(transformed.output.text, "the private monitor"), reference.spec.inputs)
        private.until = self.monitor.until
        self.sampler.planned = max(self.sampler.planned, self.sampler.done + self.runs)
        tally = Tally(self.monitor.spec, self.exact, reference.limited)
        for printed in self.sampler.each(repeat(partial(private.run, private.arrange(reference.events)), self.runs)):
            if printed is None:
                raise Error(
                    f"the private monitor crashed on {self.file}, where the exact one did not",
                    notes=["the interpreter's message is withheld, as it may hold a private value"],
                    fix="this is a fault in rtlola-dp: report it with the specification, but no private trace",
                )
            tally.add(printed)
        return tally.trial(options.strategy, transformed.report)

    def check_target(self, name: str, rmse: float) -> None:
        if not 0 < rmse < math.inf:
            raise UsageError(f"--target-rmse must be above 0, not {rmse:g}", fix=f"write --target-rmse {name}=0.5")
        printed = (stream for stream in self.monitor.spec.outputs if stream.printed)
        known = {s.name + path: s.name for s in printed for path, ty in parts(s.ty) if ty.is_number}
        if name not in known:
            fix = f"name one of: {', '.join(known)}" if known else "tag a numeric output `#[public]`"
            raise UsageError(f"--target-rmse names `{name}`, which is no public number", fix=fix)
        if not any(slot[0] == known[name] for slot in self.exact):
            raise TraceError(f"`{name}` has no value on {self.file}", fix="use a longer trace")


def _least_epsilon(measure: Callable[[Options], Trial], options: Options, name: str, wanted: float) -> Trial:
    """Steps as if the error were proportional to 1/ε until the target is bracketed, and then bisects."""
    epsilon, too_small, best = min(max(options.epsilon, _LEAST_EPSILON), _MOST_EPSILON), 0.0, None
    stride = _CLOSE
    while True:
        trial = measure(replace(options, epsilon=epsilon))
        rmse = trial.outputs[name].rmse
        ratio = math.inf if rmse is None else rmse / wanted
        if ratio <= 1:
            best = trial
        else:
            too_small = epsilon
        if best and best.epsilon <= max(too_small * _CLOSE, _LEAST_EPSILON):
            return best
        if too_small >= _MOST_EPSILON:
            raise _OutOfReach(
                f"no epsilon up to {_MOST_EPSILON:g} brings the RMSE of `{name}` down to {wanted:g}",
                fix="ask for less, or widen the ranges: clamping an input causes an error that no epsilon removes",
            )
        if best and too_small:
            epsilon = math.sqrt(best.epsilon * too_small)
        else:  # The least step grows, so that an error that hardly depends on ε is also settled soon.
            epsilon *= max(min(ratio, 1 / stride), 0.01) if best else min(max(ratio, stride), 100)
            stride *= stride
        epsilon = float(f"{min(max(epsilon, _LEAST_EPSILON), _MOST_EPSILON):.3g}")
