"""Joins the many small files of `hw/c` into the few that a firmware team reads.

A file whose name begins with `morris` is written out, and is included by that name alone. Any
other is a part, included by its path, and takes the place of the first line that includes it.
An `#if` that the spec settles is resolved first, so a part that only some specs get is simply
included under such an `#if`.
"""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath

from morris_host.codegen.conditions import resolved

INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)


def joined(sources: Mapping[str, str], settled: Mapping[str, int]) -> dict[str, str]:
    """The files to write, by name. `settled` has the macros whose values no build can change."""
    names = {PurePosixPath(path).name: path for path in sources}
    paths = {name: path for name, path in names.items() if name.startswith("morris")}
    files: dict[str, str] = {}
    placed: set[str] = set()

    def expand(path: str, included: set[str]) -> str:
        """`included` has the files that the one being written includes so far."""

        def replace(line: re.Match[str]) -> str:
            name = line[1]
            if name in placed or name in included:
                return ""
            if name not in paths:
                placed.add(name)
                return f"\n{expand(name, included)}\n"
            included.add(name)
            write(name)
            return line[0]

        return INCLUDE.sub(replace, resolved(sources[path], settled))

    def write(name: str) -> None:
        if name not in files:
            files[name] = re.sub(r"\n{3,}", "\n\n", expand(paths[name], set())).strip() + "\n"

    for name in "morris.h", "morris.c", "morris_link.c":
        write(name)
    return files
