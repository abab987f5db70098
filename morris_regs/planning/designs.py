"""What a plan is made of."""

from dataclasses import dataclass, field
from typing import NamedTuple

from morris_regs.specs.bank import Bank
from morris_regs.specs.ladder import Ladder
from morris_regs.specs.spec import Spec

USELESS_ERROR = 1


@dataclass(frozen=True)
class Design:
    name: str
    bits: int
    """For a whole counter."""
    error: float
    """The relative error that holds at the plan's confidence, at every count."""
    ram: int
    flash: int
    """Bytes of threshold table."""
    ladder: Ladder | None = None
    """Where the error comes from the exact law, and not from a textbook bound."""
    copies: int = 1
    keys: int | None = None
    """How many it can hold, for a design that holds keys."""
    scheme: str | None = None
    """The `scheme` with which `plan` takes this design of counters, if it can be built."""
    bank: Bank | None = None
    """The bank that it then writes."""
    block_rams: int | None = None
    """Of an iCE40, its table included, in a plan for Verilog."""


class Caveats(NamedTuple):
    """Those of a plan's notes that a reader must see first."""

    useless: str | None = None
    """That the error is useless, and what RAM would do."""
    plain: str | None = None
    """That a plain counter would do."""


@dataclass(frozen=True)
class Plan:
    spec: Spec
    choice: Design
    alternatives: tuple[Design, ...]
    max_count: int
    confidence: float
    met: bool
    """False where the request was impossible, and this is the nearest that is not, or where the
    RAM allows only a useless error."""
    notes: tuple[str, ...]
    _caveats: Caveats = field(default=Caveats(), repr=False)


def caveats_of(plan: Plan) -> Caveats:
    """For the host tool, and no part of the public API."""
    return plan._caveats
