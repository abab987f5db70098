"""Specs as TOML files."""

import re
import tomllib
from typing import Any

from morris_regs.basics import checks
from morris_regs.basics.files import PathLike, read_file
from morris_regs.basics.text import decode_text
from morris_regs.errors import InputError, quoted
from morris_regs.specs.bank import Bank
from morris_regs.specs.generators.rng import Rng
from morris_regs.specs.spec import Spec

MAX_SPEC_BYTES = 32 << 20
KEYS = ("name", "period_seconds", "rng", "bank")
CURES = [
    (r"[\u201c\u201d\u2018\u2019]", 'use straight quotes (")'),
    (r"=\s*\d+([,. '\u00a0\u202f]\d+)+", "write numbers as 1_000_000 or 1.5"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
    (r"^\s*\[bank\]", "write [[bank]] above each bank"),
    (r"^[^=\[]*$", "write key = value, or start a comment with #"),
    (r"", "mend the TOML there"),
]


def load_spec(path: PathLike) -> Spec:
    """Read and validate a spec file."""
    text = decode_text(read_file(path, MAX_SPEC_BYTES, "spec"), str(path))
    with checks.within(str(path)):
        return parse_spec(text)


def parse_spec(text: str) -> Spec:
    """Validate a spec given as TOML text."""
    lines = re.split(r"\r*\n|\r", text.lstrip("\ufeff").rstrip("\x1a\0"))
    try:
        return spec_from_keys(tomllib.loads("\n".join(lines)))
    except InputError:
        raise
    except RecursionError:
        raise InputError("lists are nested too deeply; a spec needs only flat lists") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = lines[int(place[1]) - 1 if place else -1][:200]
        cure = next(cure for pattern, cure in CURES if re.search(pattern, line))
        raise InputError(f"{str(error)[:200]}, in {quoted(line.strip())}; {cure}") from None


def spec_from_keys(document: object) -> Spec:
    keys = _table(document)
    if "periods" in keys:
        raise InputError("periods belongs to a bank; move it under that [[bank]]")
    checks.no_others(keys.keys() - set(KEYS), KEYS)
    with checks.within("[rng]"):
        rng = Rng(**_inner_table(keys.get("rng", {})))
    tables = keys.get("bank", [])
    banks = []
    for number, table in enumerate(tables if isinstance(tables, list) else [tables], 1):
        name = table.get("name") if isinstance(table, dict) else None
        with checks.within(f"bank {quoted(name or number)}"):
            banks.append(Bank(**_inner_table(table)))
    return Spec(banks, rng, keys.get("name", "device"), keys.get("period_seconds"))


def _inner_table(table: object) -> dict[str, Any]:
    keys = _table(table)
    if "period_seconds" in keys:
        raise InputError("period_seconds belongs to the device; move it above the first [header]")
    return keys


def _table(table: object) -> dict[str, Any]:
    """A table's keys, whatever their letter case, and with - for _."""
    if not isinstance(table, dict):
        raise InputError(f"{quoted(table)} is no table; write a [header], then key = value lines")
    keys: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lower().replace("-", "_")
        if name in keys:
            raise InputError(f"{quoted(name)} is given twice, in two spellings; keep one")
        keys[name] = value
    return keys
