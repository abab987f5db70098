"""The host tool: the `morris` command, and a client for devices on a port.

The names in `__all__` are the public API. Submodules are private. Names load on first use, because
pytest imports this package for its plugin whenever it starts.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from morris_host.hil.assertions import assert_consistent
    from morris_host.hil.verification import verify
    from morris_host.line.client import Client

__all__ = ["Client", "assert_consistent", "verify"]
_HOMES = {
    "Client": "line.client",
    "assert_consistent": "hil.assertions",
    "verify": "hil.verification",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
