"""A declaration's tokens as a tree of round brackets, which is all the structure that the text passes need."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from rtlola_dp.language.source import OPERATOR_WORDS, Declaration, Source, Token

MAX_NESTING = 100


@dataclass(slots=True)
class Bracket:
    """A pair of round brackets, and the tokens and further pairs between them. As an item, it reads as `(`."""

    opening: Token
    is_call: bool
    items: list[Item]
    end: int = 0
    text: str = "("

    @property
    def start(self) -> int:
        return self.opening.start

    @property
    def is_tuple(self) -> bool:
        return not self.is_call and any(item.text == "," for item in self.items)


Item: TypeAlias = Token | Bracket


def bracketed(source: Source, declaration: Declaration) -> list[Item]:
    """The body of a declaration, with each pair of brackets as one item, and without the `<A,B>` of a call."""
    top = Bracket(declaration.body[0], False, [declaration.body[0]])
    stack = [top]
    for before, token in pairwise(declaration.body):
        if token.text == "(":
            before = _without_type_arguments(stack[-1].items) or before
            named = before.kind == "name" and before.text not in OPERATOR_WORDS and before.text != "trigger"
            opened = Bracket(token, named, [])
            stack[-1].items.append(opened)
            stack.append(opened)
            if len(stack) > MAX_NESTING + 1:
                fix = "move parts of the expression into streams of their own"
                raise source.error(f"brackets nest deeper than the limit of {MAX_NESTING}", token, fix)
        elif token.text != ")":
            stack[-1].items.append(token)
        elif stack[-1] is top:
            raise source.error("this bracket closes nothing", token, "remove it, or add its `(`")
        else:
            stack.pop().end = token.end
    if stack[-1] is not top:
        raise source.error("this bracket is never closed", stack[-1].opening, "add the missing `)`")
    return top.items


def _without_type_arguments(items: list[Item]) -> Token | None:
    """Takes `<A,B>` off the end of `items`, and gives the name before it."""
    at = len(items) - 1
    while at > 2 and items[at].text == (">" if at == len(items) - 1 else ",") and _is_name(items[at - 1]):
        at -= 2
        name = items[at - 1]
        if items[at].text == "<" and isinstance(name, Token) and _is_name(name):
            del items[at:]
            return name
    return None


def _is_name(item: Item) -> bool:
    return isinstance(item, Token) and item.kind == "name"
