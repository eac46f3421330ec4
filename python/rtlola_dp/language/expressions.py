"""Expressions of the IR, and the two ways to traverse them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from operator import is_
from typing import TypeAlias

from rtlola_dp.language.types import Type

Scalar: TypeAlias = bool | int | float | Decimal | str

INFIX = frozenset(["+", "-", "*", "/", "%", "**", "&&", "||", "^", "&", "|", "<<", ">>"])
COMPARISONS = frozenset(["==", "!=", "<", "<=", ">", ">="])
PREFIX = {"not": "!", "neg": "-", "bitnot": "~"}
MATH = frozenset(["sqrt", "sin", "cos", "tan", "arcsin", "arccos", "arctan", "abs", "min", "max", "round"])
FORMS = frozenset(["if", "default", "tuple", "field", "cast", "matches", "at", "format", "clamp", "laplace"])
OPERATORS = INFIX | COMPARISONS | frozenset(PREFIX) | MATH | FORMS

#: What a window or an instance aggregation can compute. `pctl` stands for every percentile.
AGGREGATES = frozenset(
    ["count", "sum", "avg", "min", "max", "last", "exists", "forall", "integral", "var", "sd", "cov", "pctl"]
)


@dataclass(frozen=True, slots=True, eq=False)
class Const:
    ty: Type
    value: Scalar

    def __eq__(self, other: object) -> bool:
        """Python takes 0.0 and -0.0 for equal, and the decimals 1.0 and 1.00. A monitor can tell them apart."""
        if not isinstance(other, Const) or (self.value, self.ty) != (other.value, other.ty):
            return False
        has_spellings = isinstance(self.value, Decimal) or (isinstance(self.value, float) and not self.value)
        return not has_spellings or repr(self.value) == repr(other.value)

    def __hash__(self) -> int:
        return hash((self.ty, self.value))


@dataclass(frozen=True, slots=True)
class Param:
    """A parameter of the enclosing stream, or of the filter of an instance aggregation."""

    ty: Type
    name: str


@dataclass(frozen=True, slots=True)
class Op:
    """One of `OPERATORS`. `field` takes its index as a constant second argument."""

    ty: Type
    op: str
    args: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Sync:
    pass


@dataclass(frozen=True, slots=True)
class Offset:
    by: int


@dataclass(frozen=True, slots=True)
class Hold:
    """The latest value. With a `limit`, only for that many ticks of the reader."""

    limit: int | None = None


@dataclass(frozen=True, slots=True)
class Get:
    pass


@dataclass(frozen=True, slots=True)
class Fresh:
    pass


@dataclass(frozen=True, slots=True)
class Window:
    """An aggregate over `length` seconds, over `length` values if `discrete`, or over all values if it is None."""

    using: str
    length: Fraction | None
    discrete: bool = False
    exactly: bool = False
    percentile: int = 0


@dataclass(frozen=True, slots=True)
class Instances:
    """An aggregate over the instances of a parameterized stream. `params` are those of the filter."""

    using: str
    fresh: bool = False
    percentile: int = 0
    params: tuple[Param, ...] = ()


How: TypeAlias = Sync | Offset | Hold | Get | Fresh | Window | Instances


@dataclass(frozen=True, slots=True)
class Access:
    """A read of a stream. `args` pick the instance; for `Instances` they hold the filter, if there is one."""

    ty: Type
    stream: str
    how: How = Sync()
    args: tuple[Expr, ...] = ()


Expr: TypeAlias = Const | Param | Op | Access

_LEAVES = (Const, Param)


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node of `expr`, parents first."""
    stack = [expr]
    while stack:
        node = stack.pop()
        yield node
        if not isinstance(node, _LEAVES):
            stack += node.args[::-1]


def accesses(expr: Expr) -> Iterator[Access]:
    return (node for node in walk(expr) if isinstance(node, Access))


def map_args(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """`expr` with `change` applied to its direct children. The same object comes back if nothing changed."""
    if isinstance(expr, _LEAVES) or not expr.args:
        return expr
    args = tuple(map(change, expr.args))
    if all(map(is_, args, expr.args)):
        return expr
    return Op(expr.ty, expr.op, args) if isinstance(expr, Op) else Access(expr.ty, expr.stream, expr.how, args)


def rewrite(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """`expr` with `change` applied to every node, children first."""

    def visit(node: Expr) -> Expr:
        return change(map_args(node, visit))

    return visit(expr)


def substitute(expr: Expr, values: Mapping[Param, Expr]) -> Expr:
    return rewrite(expr, lambda node: values.get(node, node) if isinstance(node, Param) else node)


def replaced(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """`expr` with `values` in place of the outermost parts that they stand for."""
    return values.get(expr) or map_args(expr, lambda arg: replaced(arg, values))


def retarget(expr: Expr, names: Mapping[str, str], *, timing: bool = True) -> Expr:
    """`expr` reading the streams that `names` maps to. Without `timing`, reads of timing alone stay as they are."""

    def moved(node: Expr) -> Expr:
        if isinstance(node, Access) and node.stream in names and (timing or not reads_only_timing(node)):
            return Access(node.ty, names[node.stream], node.how, node.args)
        return node

    return rewrite(expr, moved)


def conjuncts(condition: Expr | None) -> list[Expr]:
    """The operands of a chain of `&&`, in the order of their evaluation."""
    if isinstance(condition, Op) and condition.op == "&&":
        return conjuncts(condition.args[0]) + conjuncts(condition.args[1])
    return [] if condition is None else [condition]


def without_default(expr: Expr) -> tuple[Expr, Expr | None]:
    """Splits `e.defaults(to: d)` into `e` and `d`."""
    if isinstance(expr, Op) and expr.op == "default":
        return expr.args[0], expr.args[1]
    return expr, None


def is_aggregate(access: Access) -> bool:
    return isinstance(access.how, Window | Instances)


def is_total(access: Access) -> bool:
    """Whether it aggregates all values so far."""
    return isinstance(access.how, Window) and access.how.length is None


def is_bounded_hold(access: Access) -> bool:
    return isinstance(access.how, Hold) and bool(access.how.limit)


def filters_instances(expr: Expr) -> bool:
    """Whether `expr` is an aggregate over filtered instances, with or without its default."""
    read = without_default(expr)[0]
    return isinstance(read, Access) and isinstance(read.how, Instances) and bool(read.args)


def is_optional(access: Access) -> bool:
    """Whether the access needs a default."""
    how = access.how
    if isinstance(how, Window | Instances):
        total = how.using in ("count", "sum", "exists", "forall", "integral")
        return not total or (isinstance(how, Window) and how.exactly)
    return isinstance(how, Offset | Hold | Get)


def may_be_absent(expr: Expr) -> bool:
    """Whether `expr` is optional. The frontend takes that in `defaults`, branches, comparisons, tuples and messages."""
    match expr:
        case Op(_, "if", (_, first, second)):
            return may_be_absent(first) or may_be_absent(second)
        case Op(_, "field", (whole, Const(_, index))):
            return may_be_absent(whole) or whole.ty.parts[int(index)].optional
    return is_optional(expr) if isinstance(expr, Access) else isinstance(expr, Op) and expr.op == "at"


def is_synchronous(access: Access) -> bool:
    """Whether the frontend demands that the target ticks, and passes its filter, whenever the reader does."""
    how = access.how
    return isinstance(how, Sync | Offset) or (isinstance(how, Window) and how.discrete and how.length is not None)


def reads_only_now(expr: Expr) -> bool:
    """Whether `expr` has no offset and no aggregate, and so means the same in a filter as in a value."""
    return all(isinstance(read.how, Sync | Hold | Get | Fresh) for read in accesses(expr))


def reads_only_timing(access: Access) -> bool:
    """Whether the access depends only on when its target has values."""
    how = access.how
    return isinstance(how, Fresh) or (isinstance(how, Window | Instances) and how.using == "count")
