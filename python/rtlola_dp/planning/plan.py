"""A plan: plain data that says where noise goes, by which mechanism, and at what share of ε."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from rtlola_dp.analysis.bounds import Bound
from rtlola_dp.language.build import Clock
from rtlola_dp.language.expressions import Access, Const, Expr
from rtlola_dp.language.types import Type
from rtlola_dp.mechanisms.grid import is_whole
from rtlola_dp.mechanisms.noise import Mechanism


@dataclass(frozen=True, eq=False)
class Candidate:
    """A stream that can be a barrier.

    Noise hides the values of `source`: the stream itself, or what its `aggregate` adds up. `bound` is theirs, on the
    machine, and one event can change `copies` instances by that much. An aggregate's value is in `reach` releases.
    `key` says that only events with that key value can change anything. With a `limit`, the bound is that of a whole
    person, and rests on the limit of that name. If it is `sided`, `copies` counts an event's leaving and its joining
    apart, and the bound is that of either.
    """

    name: str
    kind: Literal["value", "window", "total", "instances"]
    source: str
    ty: Type
    bound: Bound
    copies: int = 1
    aggregate: Access | None = None
    default: Expr | None = None
    reach: int = 1
    key: tuple[tuple[Expr, ...], tuple[Const, ...]] | None = None
    limit: str = ""
    sided: bool = False

    @property
    def sensitivity(self) -> float:
        """Noise on whole numbers is calibrated to at least one step, even where nothing can move."""
        return float(max(self.bound.diff.total, int(is_whole(self.ty)))) * self.copies


@dataclass(frozen=True)
class Group:
    """Barriers that share one mechanism, and pay once. Each adds up `lengths[i]` ticks of `clock`."""

    members: tuple[Candidate, ...]
    lengths: tuple[int, ...]
    mechanism: Mechanism
    clock: Clock

    @property
    def sensitivity(self) -> float:
        """Of what gets the noise: all releases for independent noise, and one level of nodes for a tree."""
        return self.members[0].sensitivity * (self.mechanism.nodes if self.mechanism.name == "laplace" else 1)


@dataclass(frozen=True)
class Share:
    """`group` is calibrated to `epsilon`. Where keys share a budget, its `cost` is only a part of that."""

    group: Group
    epsilon: Fraction
    cost: Fraction


@dataclass(frozen=True)
class Plan:
    """`processed` are the private streams after the barriers. `loss` is the predicted error that `auto` minimises."""

    strategy: str
    shares: tuple[Share, ...]
    processed: frozenset[str]
    loss: float

    @property
    def barriers(self) -> frozenset[str]:
        return frozenset(member.name for share in self.shares for member in share.group.members)
