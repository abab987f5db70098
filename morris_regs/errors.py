"""The family of errors. Every message names the cause and the cure."""

import difflib
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class MorrisError(Exception):
    """Base of every error that this project raises on purpose."""


class InputError(MorrisError, ValueError):
    """The caller's mistake: a bad spec, file or argument."""


class LinkError(MorrisError):
    """The other side's: the line or the device failed."""


class MorrisWarning(UserWarning):
    """The work goes on, but the result needs a second look."""


def _in_python(name: str, value: object) -> str:
    return name if value is None else f"{name}={value!r}"


_wording: ContextVar[Callable[[str, object], str]] = ContextVar("wording", default=_in_python)


def option(name: str, value: object = None) -> str:
    """A parameter, or a function such as `total()`, as the caller would write it."""
    return _wording.get()(name, value)


@contextmanager
def worded(wording: Callable[[str, object], str]) -> Iterator[None]:
    """Have messages name options in another caller's words, such as a command's flags."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


def cause_of(error: MorrisError) -> str:
    """The message without its cure, for a caller that knows a better one."""
    return str(error).partition(";")[0]


def warn(message: str) -> None:
    warnings.warn(message, MorrisWarning, stacklevel=3)


_LOG = logging.getLogger("morris_regs")


def inform(message: str) -> None:
    """Say how a result came about, when nothing is wrong with it. A command shows it as a note."""
    _LOG.info(message)


@contextmanager
def informing(show: Callable[[str], None]) -> Iterator[None]:
    """Hand what `inform` says to `show`."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            show(record.getMessage())

    handler, level = Handler(), _LOG.level
    _LOG.addHandler(handler)
    _LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        _LOG.removeHandler(handler)
        _LOG.setLevel(level)


@contextmanager
def silenced(words: str = "") -> Iterator[None]:
    """Hide our warnings that have these words, or all of them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{words}", MorrisWarning)
        yield


def quoted(value: object, limit: int = 40) -> str:
    """A value from outside, short and free of control characters, for use in a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def choices(wrong: object, known: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest known one, or else the list."""
    names = list(known)
    near = difflib.get_close_matches(str(wrong)[:100].lower(), names[:5000], n=1)
    if near:
        return f"did you mean {quoted(near[0])}?"
    more = ", ..." if len(names) > 16 else ""
    return "use one of " + ", ".join(map(quoted, names[:16])) + more
