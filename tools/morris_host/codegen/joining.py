"""Joins the many small files of `hw/c` into the few that a firmware team reads.

A file whose name begins with `morris` is written out, and is included by that name alone. Any
other is a part, included by its path, and takes the place of the first line that includes it.
An `#if` that the spec settles is resolved first, so a part that only some specs get is simply
included under such an `#if`. A part's own includes of written files are dropped, since the file
that it joins has them at its top.
"""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath

from morris_host.codegen.conditions import resolved

INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)
OPENING = re.compile(r'\A(/\*(?:(?!\*/).)*\*/\n)\n((?:#include "[^"]+"\n)+)', re.DOTALL)
"""A part's first comment and its includes. They swap, so that the comment stays with its code."""


def joined(sources: Mapping[str, str], settled: Mapping[str, int]) -> dict[str, str]:
    """The files to write, by name. `settled` has the macros whose values no build can change."""
    names = {PurePosixPath(path).name: path for path in sources}
    paths = {name: path for name, path in names.items() if name.startswith("morris")}
    files: dict[str, str] = {}
    placed: set[str] = set()

    def part(line: re.Match[str]) -> str:
        path = line[1]
        if path in placed or path in paths:
            return ""
        placed.add(path)
        text = OPENING.sub(r"\2\1", resolved(sources[path], settled))
        return f"\n{INCLUDE.sub(part, text)}\n"

    def part_or_file(line: re.Match[str]) -> str:
        if line[1] not in paths:
            return part(line)
        write(line[1])
        return line[0]

    def write(name: str) -> None:
        if name not in files:
            text = INCLUDE.sub(part_or_file, resolved(sources[paths[name]], settled))
            files[name] = re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"

    for name in "morris.h", "morris.c", "morris_link.c":
        write(name)
    return files
