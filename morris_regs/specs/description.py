"""How a device describes itself, so that a reader needs no spec.

A description gives every ladder by its integer thresholds and not by its scheme: they are what
the hardware really uses. On the wire it is the threshold tables, then JSON that points into them,
then the offset of the JSON. Firmware counts with those very tables.
"""

import json
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from morris_regs.basics import checks
from morris_regs.errors import InputError, LinkError, cause_of
from morris_regs.specs.ladder import halving_form, halving_thresholds
from morris_regs.specs.spec import MAX_BANKS, Spec, rng_keys
from morris_regs.specs.spec_file import spec_from_keys

MAX_DESCRIPTION = 32 << 20


def spec_keys(spec: Spec) -> dict[str, Any]:
    """The keys of a spec that counts exactly as this one does, with every ladder as a table."""
    banks = [bank.described(spec.ladder(bank)) for bank in spec.banks]
    keys = {"name": spec.name, "rng": rng_keys(spec.rng), "bank": banks}
    return {**keys, "period_seconds": spec.period_seconds} if spec.period_seconds else keys


def entry_size(width: int) -> int:
    """Bytes in one entry of a threshold table."""
    return 2 if width <= 16 else 4


@dataclass(frozen=True)
class Description:
    tables: bytes
    rest: bytes
    ladders: list[dict[str, int]]
    """For each bank its `top`, with its `table` offset or else its `delay` and `mantissa`;
    nothing for a bank that counts by key."""

    @property
    def data(self) -> bytes:
        return self.tables + self.rest


def describe(spec: Spec) -> Description:
    keys = spec_keys(spec)
    tables, offsets = b"", {}
    for bank, entry in zip(spec.banks, keys["bank"], strict=True):
        ladder = spec.ladder(bank)
        if "thresholds" not in entry:  # its other keys say all
            continue
        del entry["scheme"], entry["thresholds"]
        if form := halving_form(ladder):
            entry["ladder"] = {"top": ladder.top, "delay": form[0], "mantissa": form[1]}
            continue
        if ladder not in offsets:
            offsets[ladder] = len(tables)
            tables += ladder.thresholds.astype(f"<u{entry_size(ladder.width)}").tobytes()
        entry["ladder"] = {"top": ladder.top, "table": offsets[ladder]}
    text = json.dumps(keys, separators=(",", ":"), ensure_ascii=False).encode()
    if len(tables) + len(text) + 4 > MAX_DESCRIPTION:
        raise InputError(f"the description is over {MAX_DESCRIPTION >> 20} MB; use fewer labels")
    ladders = [entry.get("ladder", {}) for entry in keys["bank"]]
    return Description(tables, text + struct.pack("<I", len(tables)), ladders)


def read_description(data: bytes) -> Spec:
    try:
        (offset,) = struct.unpack("<I", data[-4:])
        keys = json.loads(data[offset:-4])
        width = checks.whole("width", keys["rng"]["width"], 4, 32)
        checks.whole("the number of banks", len(keys["bank"]), 1, MAX_BANKS)
        for entry in (each for each in keys["bank"] if "kind" not in each):
            ladder = {
                key: checks.whole(key, value, 0, offset if key == "table" else 0xFFFF)
                for key, value in entry.pop("ladder").items()
            }
            if "table" in ladder:
                kind = f"<u{entry_size(width)}"
                table = np.frombuffer(data[:offset], kind, ladder["top"], ladder["table"])
            else:
                table = halving_thresholds(width, **ladder)
            entry |= {"scheme": "table", "thresholds": table.tolist()}
        return spec_from_keys(keys)
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        struct.error,
    ) as why:
        cause = cause_of(why) if isinstance(why, InputError) else "it is malformed"
        raise LinkError(
            f"the device's description cannot be used ({cause}); "
            "generate its firmware again with `morris generate`"
        ) from None
