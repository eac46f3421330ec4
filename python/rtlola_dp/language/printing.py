"""The IR as RTLola text. Every type and pacing is spelt out, so nothing is left to inference."""

from __future__ import annotations

from rtlola_dp.errors import printable
from rtlola_dp.language import expressions as ir
from rtlola_dp.language.expressions import Access, Const, Expr, Op, Param, walk
from rtlola_dp.language.literals import duration, literal
from rtlola_dp.language.spec import Input, Spec, Stream, Tags
from rtlola_dp.language.types import Pacing, Periodic

_LEVELS = (["||"], ["&&"], ["|"], ["^"], ["&"], ["==", "!="], ["<", "<=", ">", ">="], ["<<", ">>"], ["+", "-"])
_PRECEDENCE = {name: level for level, names in enumerate((*_LEVELS, ["*", "/", "%"], ["**"]), 1) for name in names}
_ATOM = 20


def print_spec(spec: Spec) -> str:
    lines = [f"import {module}" for module in imports(spec)]
    return "\n".join(lines + [print_stream(stream) for stream in spec.streams.values()]) + "\n"


def imports(spec: Spec) -> list[str]:
    """The modules that the specification's functions come from."""
    used = {n.op for s in spec.outputs for expr in s.expressions() for n in walk(expr) if isinstance(n, Op)}
    modules = {"math": ir.MATH, "regex": {"matches"}, "noise": {"laplace"}}
    return [module for module, functions in modules.items() if used & functions]


def print_tags(tags: Tags) -> str:
    items = ", ".join(key if value is None else f'{key}="{value}"' for key, value in tags)
    return f"#[{items}]\n" if tags else ""


def print_stream(stream: Stream) -> str:
    if isinstance(stream, Input):
        return f"{print_tags(stream.tags)}input {stream.name}: {stream.ty}"
    head = "".join(f"// {printable(line)}\n" for line in stream.comment.splitlines()) + print_tags(stream.tags)
    params = f"({_params(stream.params)})" if stream.params else ""
    head += f"trigger{params}" if stream.is_trigger else f"output {stream.name}{params}: {stream.ty}"
    spawned = stream.spawn is not None
    if stream.formula is not None and not (spawned or stream.close or stream.is_trigger):
        return f"{head} {print_pacing(stream.pacing)} := {print_expr(stream.formula)}"
    lines = [_clause("eval", c.pacing, c.when, c.value, spawned) for c in stream.clauses]
    if stream.spawn:
        lines.insert(0, _clause("spawn", stream.spawn.pacing, stream.spawn.when, stream.spawn.value, False))
    if stream.close:
        lines.append(_clause("close", stream.close.pacing, stream.close.when, None, spawned))
    return ("\n    " if len(lines) > 1 else " ").join([head, *lines])


def _clause(keyword: str, pacing: Pacing, when: Expr | None, value: Expr | None, spawned: bool) -> str:
    text = f"{keyword} {print_pacing(pacing, spawned)}"
    text += f" when {print_expr(when)}" if when is not None else ""
    return text + (f" with {print_expr(value)}" if value is not None else "")


def _params(params: tuple[Param, ...]) -> str:
    return ", ".join(f"{param.name}: {param.ty}" for param in params)


def print_pacing(pacing: Pacing, spawned: bool = False) -> str:
    if isinstance(pacing, Periodic):
        period = duration(pacing.period)
        return f"@Local({period})" if pacing.local else f"@Global({period})" if spawned else f"@{period}"
    options = sorted(" && ".join(sorted(option)) or "true" for option in pacing.options)
    if len(options) > 1:
        options = [f"({option})" if " " in option else option for option in options]
    text = " || ".join(options)
    return f"@({text})" if " " in text else f"@{text}"


def print_expr(expr: Expr, context: int = 0) -> str:
    text, level = _spelt(expr)
    return f"({text})" if level < context else text


def _spelt(expr: Expr) -> tuple[str, int]:
    """The text, and the precedence of its outermost operator."""
    if isinstance(expr, Const):
        text = literal(expr.value)
        return text, _PRECEDENCE["*"] if text[0] in "-~" else _ATOM
    if isinstance(expr, Param):
        return expr.name, _ATOM
    if isinstance(expr, Access):
        return _access(expr), _ATOM
    name, args = expr.op, expr.args
    if name in _PRECEDENCE:
        level = _PRECEDENCE[name]
        # `a < b > (c)` would be read as a call with a type argument, so comparisons never chain.
        left = level + (name == "**" or name in ir.COMPARISONS)
        first = _anchored(args[0], left) if name in ir.COMPARISONS and _floating(expr) else print_expr(args[0], left)
        return f"{first} {name} {print_expr(args[1], level + 1)}", level
    if name in ir.PREFIX:  # A prefix operator binds tighter than a method call, and `-1` is one literal.
        plain = isinstance(args[0], Param) or (isinstance(args[0], Access) and isinstance(args[0].how, ir.Sync))
        return ir.PREFIX[name] + print_expr(args[0], 0 if plain else _ATOM + 1), _PRECEDENCE["*"]
    if name == "if":
        return f"if {print_expr(args[0])} then {print_expr(args[1], 1)} else {print_expr(args[2])}", 0
    return _call(expr), _ATOM


def _call(expr: Op) -> str:
    name, (first, *rest) = expr.op, expr.args or (expr,)
    if name == "tuple":
        return f"({', '.join(map(print_expr, expr.args))})"
    if name == "cast" and first.ty == expr.ty and first.ty.is_integer and _is_value_read(first):
        return f"widen<{expr.ty}>({print_expr(first)})"  # The same IR, and quicker to load.
    if name == "cast":
        return f"cast<{first.ty},{expr.ty}>({print_expr(first)})"
    # Without its type, the frontend refuses `abs` of an integer on some runs, and takes `max(1, 2)` for signed.
    if name == "abs" or (name in ir.MATH and (expr.ty.is_unsigned or expr.ty.is_fixed) and _floating(expr)):
        return f"{name}<{expr.ty}>({', '.join(map(print_expr, expr.args))})"
    if name == "default" and isinstance(first, Access) and first.how in (ir.Hold(), ir.Offset(1)):
        return f"{_receiver(first)}.{'hold' if first.how == ir.Hold() else 'last'}(or: {print_expr(rest[0])})"
    if name == "field":
        return f"{print_expr(first, _ATOM)}.{print_expr(rest[0])}"
    if name == "format":
        return f"{print_expr(first, _ATOM)}.format({', '.join(_anchored(arg, 0) for arg in rest)})"
    if name in ("default", "matches", "at"):
        call = {"default": "defaults(to", "matches": f"matches<{first.ty}>(regex", "at": "at(index"}[name]
        return f"{print_expr(first, _ATOM)}.{call}: {print_expr(rest[0])})"
    return f"{name}({', '.join(map(print_expr, expr.args))})"


def _is_value_read(expr: Expr) -> bool:
    read = ir.without_default(expr)[0]
    read = read.args[0] if isinstance(read, Op) and read.op == "field" else read
    return isinstance(read, Access) and isinstance(read.how, ir.Sync | ir.Hold | ir.Get | ir.Offset)


def _floating(expr: Expr, *path: int) -> bool:
    """Whether only literals are there to infer the type from, of `expr` or of its member at `path`.

    A condition says nothing about its branches, nor one member of a tuple about another.
    """
    match expr:
        case Op(_, "field", (whole, Const(_, int(index)))):
            return _floating(whole, index, *path)
        case Op(_, "tuple", members) if path:
            return _floating(members[path[0]], *path[1:])
        case Op(_, name, args) if name != "cast":
            return all(_floating(arg, *path) for arg in args[name == "if" :])
    return isinstance(expr, Const)


def _anchored(expr: Expr, context: int) -> str:
    """Keeps a constant expression unsigned or fixed-point where its surroundings do not."""
    if (expr.ty.is_unsigned or expr.ty.is_fixed) and _floating(expr):
        return f"cast<{expr.ty},{expr.ty}>({print_expr(expr)})"
    return print_expr(expr, context)


def _receiver(access: Access) -> str:
    return f"{access.stream}({', '.join(map(print_expr, access.args))})" if access.args else access.stream


def _access(access: Access) -> str:
    how = access.how
    if isinstance(how, ir.Window | ir.Instances):
        using = f"pctl{how.percentile}" if how.using == "pctl" else how.using
        if isinstance(how, ir.Instances):
            chosen = "fresh" if how.fresh else "all"
            chosen += f"(where: ({_params(how.params)}) => {print_expr(access.args[0])})" if access.args else ""
            return f"{access.stream}.aggregate(over_instances: {chosen}, using: {using})"
        label = "over" + "_exactly" * how.exactly + "_discrete" * how.discrete
        length = "all" if how.length is None else str(how.length) if how.discrete else duration(how.length)
        return f"{_receiver(access)}.aggregate({label}: {length}, using: {using})"
    if isinstance(how, ir.Offset):
        return f"{_receiver(access)}.offset(by: -{how.by})"
    if isinstance(how, ir.Hold):
        return f"{_receiver(access)}.hold({f'for_discrete: {how.limit}' if how.limit else ''})"
    return _receiver(access) + {ir.Sync: "", ir.Get: ".get()", ir.Fresh: ".is_fresh()"}[type(how)]
