"""Whether a file holds uplinks, and the messages in it."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from morris_regs.basics.text import decode_text
from morris_regs.dumps.uplinks import lines, servers
from morris_regs.dumps.uplinks.servers import Message
from morris_regs.errors import InputError, option, warn
from morris_regs.specs.spec import Spec
from morris_regs.wire.uplink import Layout

UPLINK_FORMS = tuple(lines.CODES)
HEAD = 1 << 16
"""What a file is known by."""
_JSON = re.compile(r'[\s\[]*\{\s*"(?!morris_dump)')


def messages_in(
    data: bytes, spec: Spec | None, name: str, form: str | None, skipped: Counter[str]
) -> Iterator[Message] | None:
    """None for any other kind of file. `skipped` counts what is left out, by its reason."""
    head = decode_text(data[:HEAD], name, errors="replace")
    if not form and servers.SIGN.search(head) and "\0" not in head.rstrip("\0"):
        text = decode_text(data, name, errors="replace")
        found = servers.messages(text, name, skipped)
        first = [*islice(found, 1)]
        if not first and not _JSON.match(head):
            return None  # a log that only mentions such a field
        if "\ufffd" in text:
            warn(f"{name} is not all UTF-8, so device names may be garbled; save it as UTF-8")
        return chain(first, found)
    if form or (spec and lines.are_packets(head, Layout(spec), name)):
        text = decode_text(data, name, errors="replace")
        return lines.messages(text, layout_of(spec, name), name, form, skipped)
    return None


def layout_of(spec: Spec | None, name: str) -> Layout:
    if spec is None:
        raise InputError(
            f"{name} holds uplinks, which do not describe their device; give the spec with "
            f"{option('spec')}, or the firmware with {option('elf')}"
        )
    return Layout(spec)
