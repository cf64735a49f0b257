# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""Reads, applies and writes the patches of a quilt series."""

from __future__ import annotations

import re
import subprocess
from pathlib import Path

# The first line that is no longer part of a patch's description.
DIFF_START = re.compile(rb"^(diff -|Index: |--- \S+.*\n\+\+\+ )", re.MULTILINE)
FILE_HEADER = re.compile(rb"^--- (\S+).*\n\+\+\+ (\S+)", re.MULTILINE)


class PatchError(Exception):
    """A problem to report to the user, without a traceback."""


def read_series(directory: Path) -> list[Path]:
    """The patches that 'directory'/series lists, in order."""
    series = directory / "series"
    lines = series.read_text().splitlines() if series.exists() else []
    entries = (line.partition("#")[0].split() for line in lines)
    patches = [directory / words[0] for words in entries if words]
    for patch in patches:
        if not patch.is_file():
            raise PatchError(f"{series} lists {patch.name}, which is missing")
    return patches


def description(patch: Path) -> bytes:
    """The text above the first diff in 'patch'."""
    text = patch.read_bytes()
    start = DIFF_START.search(text)
    return text[:start.start()] if start else text


def touched_files(patch: Path) -> set[str]:
    """The files that 'patch' changes, relative to the top of the tree."""
    return {name.decode().partition("/")[2]
            for pair in FILE_HEADER.findall(patch.read_bytes())
            for name in pair if name != b"/dev/null"}


def apply(patch: Path, tree: Path) -> None:
    """Applies 'patch' to 'tree'.  With one line of context, fuzz would let a
    hunk land anywhere, so there is none."""
    if not touched_files(patch):
        return
    result = subprocess.run(
        ["patch", "-p1", "--force", "--fuzz=0", "--no-backup-if-mismatch",
         "--reject-file=-", "-d", str(tree), "-i", str(patch)],
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if result.returncode:
        raise PatchError(
            f"{patch} does not apply:\n{result.stdout.rstrip()}\n"
            "The patches are for Open vSwitch 3.1.  docs/fork.rst says how to "
            "move them to another release.")


def diff(name: str, old: Path, new: Path) -> bytes:
    """The difference in file 'name' between the trees 'old' and 'new'."""
    labels = [f"--label={side}/{name}" if (tree / name).exists()
              else "--label=/dev/null"
              for side, tree in (("a", old), ("b", new))]
    if labels[0] == labels[1]:
        return b""
    result = subprocess.run(
        ["diff", "--unified=1", "--show-c-function", "--new-file", *labels,
         str(old / name), str(new / name)], capture_output=True)
    if result.returncode > 1:
        raise PatchError(result.stderr.decode().rstrip())
    return result.stdout
