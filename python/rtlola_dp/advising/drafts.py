"""A user's monitor with some changes made to it, and what the planner makes of that."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from rtlola_dp.errors import Error
from rtlola_dp.language.printing import print_spec
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Spec
from rtlola_dp.options import Options
from rtlola_dp.planning.forecast import Forecast
from rtlola_dp.planning.verdicts import Verdict, verdict
from rtlola_dp.predicting import noisiest
from rtlola_dp.steps import Compilation

#: Runs the passes up to the placing of the noise.
Plans: TypeAlias = Callable[[Source, Options], Compilation]

#: Each trial plans a whole monitor. All trials together plan about this many streams.
_WORK, _MOST_TRIALS = 700, 10


@dataclass(frozen=True)
class Draft:
    """`names` maps each printed stream of the user's to what stands for it now. `steps` say what to change."""

    spec: Spec
    options: Options
    names: Mapping[str, str]
    steps: tuple[str, ...] = ()

    def changed(
        self,
        step: str,
        spec: Spec | None = None,
        options: Options | None = None,
        names: Mapping[str, str] | None = None,
    ) -> Draft:
        """Triggers are numbered anew, as their text would be."""
        spec = spec or self.spec
        numbers = {s.name: f"trigger #{index}" for index, s in enumerate(s for s in spec.outputs if s.is_trigger)}
        spec = spec.with_outputs(replace(s, name=numbers[s.name]) if s.is_trigger else s for s in spec.outputs)
        names = {old: numbers.get(new, new) for old, new in (self.names if names is None else names).items()}
        return Draft(spec, options or self.options, names, (*self.steps, step))


@dataclass(frozen=True)
class Outcome:
    """A draft, planned. Its mappings are by the names that the user's outputs had before any change."""

    draft: Draft
    job: Compilation
    forecast: Forecast

    @cached_property
    def shown(self) -> dict[str, str]:
        found = noisiest(self.job.tagged, self.forecast)
        return {output: found[name] for output, name in self.draft.names.items() if name in found}

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        return {output: verdict(self.forecast, name) for output, name in self.shown.items()}

    @property
    def noisy(self) -> list[str]:
        """The outputs that are mostly noise, the worst first."""
        return self.above(1.0)

    def above(self, excess: float) -> list[str]:
        found = (output for output, one in self.verdicts.items() if one.excess > excess)
        return sorted(found, key=lambda output: -self.verdicts[output].excess)

    @property
    def excess(self) -> float:
        return max((one.excess for one in self.verdicts.values()), default=0.0)


def as_written(job: Compilation, rates: Mapping[str, float]) -> Outcome:
    """The rates are fixed, since the assumed ones would follow the periods."""
    inputs = job.original.inputs
    public = [source.name for source in inputs if source.name in job.options.public]
    options = replace(job.options, rates=rates, public=public)
    names = {stream.name: stream.name for stream in job.tagged.outputs if stream.printed}
    forecast = job.forecast if rates == job.report.rates else job.forecast.at(rates)
    return Outcome(Draft(Spec(inputs, job.tagged.outputs), options, names), job, forecast)


class Trials:
    """Plans drafts from their text, as the user would. A draft that is refused is no advice."""

    def __init__(self, job: Compilation, plans: Plans) -> None:
        self._file, self._plans = job.source.file, plans
        self._left = min(_WORK // len(job.forecast.spec.streams), _MOST_TRIALS)

    def of(self, draft: Draft | None) -> Outcome | None:
        if draft is None or not self._left:
            return None
        self._left -= 1
        try:
            job = self._plans(Source(print_spec(draft.spec), self._file), draft.options)
        except Error:
            return None
        return Outcome(draft, job, job.forecast)
