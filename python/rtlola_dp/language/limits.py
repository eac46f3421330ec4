"""Limits that are checked on the text, before the frontend can overflow its stack or take exponential time."""

from __future__ import annotations

from dataclasses import dataclass

from rtlola_dp.language.source import Declaration, Source, Token

MAX_STREAMS = 20_000
MAX_NESTING = 100
MAX_TUPLE_NESTING = 6
MAX_DECLARATION_TOKENS = 4_000

_SPLIT = "move parts of the expression into streams of their own"


@dataclass
class _Bracket:
    token: Token
    is_call: bool
    is_tuple: bool = False
    tuples_inside: int = 0


def check_limits(source: Source) -> None:
    if len(source.declarations) > MAX_STREAMS:
        token = source.declarations[MAX_STREAMS].body[0]
        raise source.error(f"over the limit of {MAX_STREAMS:,} declarations", token, "split the specification")
    for declaration in source.declarations:
        if len(declaration.body) > MAX_DECLARATION_TOKENS:
            message = f"this declaration is over the limit of {MAX_DECLARATION_TOKENS:,} tokens"
            raise source.error(message, declaration.body[0], _SPLIT)
        _check_brackets(source, declaration)


def _check_brackets(source: Source, declaration: Declaration) -> None:
    stack: list[_Bracket] = []
    for before, token in zip(declaration.body, declaration.body[1:], strict=False):
        if token.text == "(":
            keyword = before.text in ("if", "then", "else", "when", "with", "and", "or", "not", "implies", "trigger")
            stack.append(_Bracket(token, before.kind == "name" and not keyword))
            if len(stack) > MAX_NESTING:
                raise source.error(f"brackets nest deeper than the limit of {MAX_NESTING}", token, _SPLIT)
        elif token.text == "," and stack:
            stack[-1].is_tuple = not stack[-1].is_call
        elif token.text == ")":
            if not stack:
                raise source.error("this bracket closes nothing", token, "remove it, or add its `(`")
            closed = stack.pop()
            depth = closed.tuples_inside + closed.is_tuple
            if depth > MAX_TUPLE_NESTING:
                raise source.error(f"tuples nest deeper than the limit of {MAX_TUPLE_NESTING}", closed.token, _SPLIT)
            if stack:
                stack[-1].tuples_inside = max(stack[-1].tuples_inside, depth)
    if stack:
        raise source.error("this bracket is never closed", stack[-1].token, "add the missing `)`")
