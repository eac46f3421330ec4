"""Tells the forms of a specification apart by their text, which needs none of the passes."""

from __future__ import annotations

from pathlib import Path
from typing import TypeAlias

from rtlola_dp.language.additions import uses_additions
from rtlola_dp.language.settings import settled
from rtlola_dp.language.source import Source
from rtlola_dp.language.spec import KEY_INPUTS
from rtlola_dp.language.tags import PRIVACY_TAGS
from rtlola_dp.language.unit import HEADER
from rtlola_dp.options import Options

#: A `str` is the text of a specification, and a `Path` its file.
SpecLike: TypeAlias = str | Path | Source


def as_source(spec: SpecLike) -> Source:
    return spec if isinstance(spec, Source) else Source(spec) if isinstance(spec, str) else Source.read(spec)


def is_transformed(source: Source) -> bool:
    keyed = all(name in source.declared for name in KEY_INPUTS)
    return keyed and any(comment.text.startswith(HEADER) for comment in source.comments)


def is_tagged(source: Source) -> bool:
    """Whether it says how to make it private: by a privacy tag, a setting, or only Booleans as private inputs."""
    inputs = [declaration for declaration in source.declarations if declaration.keyword == "input"]
    if any(token.text in PRIVACY_TAGS for declaration in inputs for token in declaration.tags):
        return True
    if any(token.text == "#!" for token in source.tokens):
        return True
    private = [d for d in inputs if not d.tagged_public]
    types = {ty.text for d in private for colon, ty in zip(d.body, d.body[1:], strict=False) if colon.text == ":"}
    return types == {"Bool"}


def is_released(source: Source) -> bool:
    """Whether it is sure to be free of language additions and privacy tags."""
    tags = {token.text for declaration in source.declarations for token in declaration.tags}
    has_settings = any(token.text == "#!" for token in source.tokens)
    return tags.isdisjoint(PRIVACY_TAGS) and not has_settings and not uses_additions(source.tokens)


def asks_to_hide_events(source: Source) -> bool:
    """Whether a tag or a setting does. An option of `transform` can, too."""
    settings = settled(source, Options())[1]
    tagged = any(token.text == "privacy_unit" for declaration in source.declarations for token in declaration.tags)
    return tagged or bool(settings.hide_events or settings.unit)
