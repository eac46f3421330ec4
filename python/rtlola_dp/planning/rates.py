"""How often streams tick. Event rates are public: they come from `--rate`, and never from a trace."""

from __future__ import annotations

from collections.abc import Mapping

from rtlola_dp.analysis.facts import Facts
from rtlola_dp.errors import UsageError
from rtlola_dp.language.types import Pacing, Periodic

#: Without `--rate`, an input has this many events in the shortest period, or one per second if there is no period.
DEFAULT_EVENTS_PER_PERIOD = 10


class Rates:
    def __init__(self, ideal: Facts, given: Mapping[str, float]) -> None:
        inputs = [stream.name for stream in ideal.dependencies.spec.inputs if stream.name.isidentifier()]
        for name in given:
            if name not in inputs:
                raise UsageError(
                    f"--rate names `{name}`, but there is no such input", fix=f"name one of: {', '.join(inputs[:12])}"
                )
        periods = ideal.schedule.periods
        self._given = given
        # Inputs usually come together, so one that has no rate of its own takes the highest that was given.
        self.default = (
            max(given.values()) if given else DEFAULT_EVENTS_PER_PERIOD / float(min(periods)) if periods else 1.0
        )

    def of(self, pacing: Pacing) -> float:
        """Ticks per second."""
        if isinstance(pacing, Periodic):
            return 1 / float(pacing.period)
        return max(
            min((self._given.get(name, self.default) for name in option), default=self.default)
            for option in pacing.options
        )
