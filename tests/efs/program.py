# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""Runs ovs-efs on files in a directory of its own."""

import os
import shlex
import subprocess

from . import Wrong, rules
from .stock import TLV_MAP

DONE, FOUND, UNDECIDED = 0, 2, 3

# Seconds.  These pipelines are tiny, so only a hung program takes this long.
TIMEOUT = 120


class Program:
    def __init__(self, name, directory):
        self.name = name
        self.directory = directory
        self.log = []

    def write(self, name, text):
        with open(os.path.join(self.directory, name), "w") as file:
            file.write(text)

    def __call__(self, case, *args, allow=(DONE,), **sources):
        """Runs a command.  Each of 'sources' is the text of a file, which
        takes its name from the keyword."""
        argv = [self.name, *args]
        if case.groups:
            self.write("groups", rules.text(case.groups))
            argv += ["--groups", "./groups"]
        if "tun_metadata0" in case.profile.pools:
            self.write("tlv-map", TLV_MAP + "\n")
            argv += ["--tlv-map", "./tlv-map"]
        for name, text in sources.items():
            self.write(name, text)
            argv.append(f"./{name}")
        self.log.append(shlex.join(argv))

        try:
            result = subprocess.run(argv, cwd=self.directory, text=True,
                                    capture_output=True, timeout=TIMEOUT)
        except subprocess.TimeoutExpired:
            raise Wrong(f"{args[0]} hangs") from None
        if result.returncode not in allow:
            raise Wrong(f"{args[0]} exits with status {result.returncode}",
                        (result.stdout + result.stderr).rstrip())
        if result.returncode == UNDECIDED and not result.stderr:
            raise Wrong(f"{args[0]} gives up without a reason")
        return result
