"""Writes the private monitor as text, and has the official frontend read it back."""

from __future__ import annotations

from rtlola_dp.errors import REPORT_IT, SpecError
from rtlola_dp.language.loading import load
from rtlola_dp.language.rendering import render
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import Output, Spec
from rtlola_dp.planning import sites


def checked_text(source: Source, original: Spec, result: Spec, headline: str, wrap: bool) -> tuple[Source, Spec]:
    """The text of `result`, and what the frontend reads in it. Kept text can change its meaning, as `mirrors` does."""
    problem = "it does not read back as it was written"
    for reprint in ((), original.streams):
        text = Source(render(source, original, result, headline, reprint, wrap), "the private monitor")
        try:
            again = load(text)
        except SpecError as error:
            if limit := error.message.partition("over the limit of ")[2]:
                message = f"the private monitor would be over the limit of {limit}"
                raise SpecError(message, fix=sites.FEWER_SITES) from None
            problem = f"{error.message} ({error.place.text.strip()})" if error.place else error.message
            continue
        kept = (name for name, stream in original.streams.items() if not reprint and stream == result.streams.get(name))
        if _outline(again) == _outline(result) and all(again[name] == result[name] for name in kept):
            return text, again
    raise SpecError(f"the private monitor is not valid RTLola: {problem}", fix=REPORT_IT)


def _outline(spec: Spec) -> dict[str, object]:
    return {
        name: (s.ty, s.pacing, sorted(s.tags), {read.stream for read in s.reads} if isinstance(s, Output) else None)
        for name, s in spec.streams.items()
    }
