"""Gets a specification ready for the interpreter, and wires a preprocessing monitor to it."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace

from rtlola_dp import _shim
from rtlola_dp.errors import SpecError, UsageError
from rtlola_dp.language.forms import is_released, is_tagged, is_transformed
from rtlola_dp.language.loading import check
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS, Input, Spec
from rtlola_dp.language.unit import Unit, stated_unit
from rtlola_dp.options import Options
from rtlola_dp.running.feeder import with_feeder

#: No specification starts with a JSON object, or with a word and then a delimiter.
_TABLE = re.compile(r'\s*(?:\{\s*"|(?!(?:input|output|trigger|constant|import|type)\b)[\w"][^\n]*[,;\t|])')


@dataclass(frozen=True)
class Monitor:
    """`source` is what the user wrote. `warnings` are those of the transformation, if there was one."""

    source: Source
    checked: _shim.Checked
    spec: Spec
    is_private: bool
    warnings: tuple[str, ...]
    unit: Unit

    @property
    def given(self) -> list[Input]:
        """The inputs that no feeder fills."""
        return [stream for stream in self.spec.inputs if stream.name not in self.unit.fed]

    @staticmethod
    def of(source: Source) -> Monitor:
        """The monitor as it is written. No privacy is added."""
        refuse_other_files(source)
        return Monitor._load(source, _runnable(source), stated_unit(source), is_private=False)

    @staticmethod
    def private(source: Source, options: Options | None, allow_non_private: bool) -> Monitor:
        """An output of `transform` as it is. Anything else is transformed if tags or `options` say how."""
        refuse_other_files(source)
        if is_transformed(source):
            if options is not None:
                fix = "drop them, or run the original specification with them"
                raise UsageError(f"{source.file} is private already, so planning options would have no effect", fix=fix)
            return Monitor._proved(source, source)
        if options is not None or is_tagged(source):
            from rtlola_dp.compiling import transform

            result = transform(source, options or Options())
            return Monitor._proved(source, Source(result.text, source.file), result.report.notes)
        if not allow_non_private:
            Monitor.of(source)  # A mistake in it says more than the lack of tags.
            raise SpecError(
                f"{source.file} is not private: it has no privacy tags, and is no output of `rtlola-dp transform`",
                fix="add range tags, or pass --range or --epsilon; --allow-non-private prints the exact values",
            )
        if all(name in source.declared for name in KEY_INPUTS):  # `verify` needs no header.
            return replace(Monitor._proved(source, source), is_private=False)
        return Monitor.of(source)

    @staticmethod
    def _proved(source: Source, written: Source, notes: tuple[str, ...] = ()) -> Monitor:
        """Any other text than the `written` one, with ciphers spelt or the tally moved, must be proved to cost no more.

        A file of which nothing can be proved runs without that check, and keeps its own tally.
        """
        unit = stated_unit(written)
        fed, moved = with_feeder(written, unit)
        if moved == unit and is_released(written):
            return Monitor._load(source, written.text, unit, notes, is_private=True)
        from rtlola_dp.checker.proof import derived, prove_same

        proof = derived(written)

        def loaded(text: Source, stated: Unit) -> Monitor:
            monitor = Monitor._load(source, _runnable(text), stated, notes, is_private=True)
            if proof:
                prove_same(written, proof, monitor.spec, stated)
            return monitor

        if proof and moved != unit:
            with suppress(SpecError):
                return loaded(fed, moved)
        return loaded(written, unit)

    @staticmethod
    def _load(source: Source, text: str, unit: Unit, notes: tuple[str, ...] = (), *, is_private: bool) -> Monitor:
        checked, spec = check(Source(text, source.file))
        return Monitor(
            source, checked, spec, is_private, tuple(note for note in notes if note.startswith("warning")), unit
        )


def refuse_other_files(source: Source) -> None:
    if not source.tokens:
        raise SpecError(f"{source.file} is empty", fix="declare an input and an output in it, or check the path")
    declares = any(token.text in ("input", "output", "trigger") for token in source.tokens)
    is_named_so = source.file.lower().endswith((".csv", ".tsv", ".jsonl", ".ndjson"))
    if is_named_so + bool(_TABLE.match(source.text)) + (not declares) >= 2:
        raise SpecError(
            f"{source.file} looks like a trace, not a specification",
            fix="name the specification first and the trace second, as in `rtlola-dp run monitor.lola trace.csv`",
        )


def _runnable(source: Source) -> str:
    """Importing the passes takes longer than a short run, so only a specification that needs them does."""
    if is_released(source):
        return source.text
    from rtlola_dp.compiling import runnable

    return runnable(source)


def feeds(first: Monitor, main: Monitor) -> list[int | None]:
    """For each input of `main`, the position of its namesake among the streams of `first`. Key inputs have none."""
    if first.spec.is_keyed:
        fix = "preprocess with a plain monitor, and transform only the second one"
        raise SpecError(f"the preprocessing monitor {first.source.file} takes a key", fix=fix)
    positions = {name: position for position, name in enumerate(first.spec.streams)}
    for stream in main.given:
        name = stream.name
        if name in KEY_INPUTS:
            continue
        if name not in positions:
            message = f"{first.source.file} has no stream to feed the input `{name}`"
            raise SpecError(message, place=main.source.place_of(name), fix=f"add `output {name} := ...` to it")
        if first.spec[name].ty != stream.ty:
            message = f"`{name}` is a {first.spec[name].ty} here, and a {stream.ty} in {main.source.file}"
            raise SpecError(message, place=first.source.place_of(name), fix="give both the same type")
    return [
        None if stream.name in (*KEY_INPUTS, *main.unit.fed) else positions[stream.name] for stream in main.spec.inputs
    ]
