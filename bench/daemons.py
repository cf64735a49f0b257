# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""A private Open vSwitch from _build/prefix: its daemons and its tools."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import time
from pathlib import Path

from command import BenchError

BUILD = Path(__file__).resolve().parent.parent / "_build"
PREFIX = BUILD / "prefix"
TIMEOUT = "--timeout=120"


def settings(config: dict[str, str]) -> list[str]:
    """The ovs-vsctl command that puts 'config' in other_config."""
    return ["set", "Open_vSwitch", ".",
            *(f"other_config:{key}={json.dumps(value)}"
              for key, value in config.items())]


class Daemons:
    """Programs whose files are all in one directory."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.environment = {**os.environ, **dict.fromkeys(
            ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR",
             "RUNTIME_DIRECTORY"), str(directory))}

    def start_database(self, config: dict[str, str],
                       wrapper: tuple[str, ...] = ()) -> None:
        """Serves a new conf.db that has 'config' in its other_config."""
        self.tool("ovsdb-tool", "create", f"{self.directory}/conf.db",
                  f"{PREFIX}/share/openvswitch/vswitch.ovsschema")
        self.spawn("ovsdb-server", f"--remote=punix:{self.directory}/db.sock",
                   wrapper=wrapper)
        while not (self.directory / "db.sock").exists():
            self.check_alive()
            time.sleep(0.01)
        self.vsctl("--retry", "--no-wait", "init", "--", *settings(config))

    def spawn(self, name: str, *arguments: str, wrapper: tuple[str, ...] = (),
              program: str | None = None) -> None:
        """Each wrapper replaces itself with the next, so the child is the
        daemon.  The kernel kills it even if this process dies of SIGKILL."""
        with (self.directory / f"{name}.log").open("ab") as log:
            self.processes[name] = subprocess.Popen(
                [*wrapper, "setpriv", "--pdeathsig=KILL",
                 program or f"{PREFIX}/sbin/{name}", "--pidfile",
                 "-vsyslog:off", "-vconsole:info", *arguments],
                env=self.environment, start_new_session=True,
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def kill(self, *names: str) -> None:
        """Kills those daemons, or all: a slow, orderly exit gains nothing."""
        doomed = [self.processes.pop(name)
                  for name in names or list(self.processes)]
        for daemon in doomed:
            daemon.kill()
        for daemon in doomed:
            daemon.wait()

    def configure(self, config: dict[str, str]) -> None:
        """Sets keys in other_config, and waits for them to take effect."""
        self.vsctl(*settings(config))

    def vsctl(self, *arguments: str) -> str:
        return self.tool("ovs-vsctl", TIMEOUT, "-vsyslog:off", *arguments)

    def appctl(self, *command: str) -> str:
        return self.tool("ovs-appctl", TIMEOUT, *command)

    def ofctl(self, *arguments: str) -> str:
        return self.tool("ovs-ofctl", TIMEOUT, "-O", "OpenFlow14", *arguments)

    def tool(self, name: str, *arguments: str) -> str:
        """Runs a utility, but does not wait on it for a daemon that died."""
        with subprocess.Popen([f"{PREFIX}/bin/{name}", *arguments], text=True,
                              env=self.environment, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE) as tool:
            try:
                while True:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        output, errors = tool.communicate(timeout=0.5)
                        break
                    self.check_alive()
            finally:
                tool.kill()
        if tool.returncode:
            self.check_alive()
            raise BenchError(f"{name} failed: {errors.strip()}")
        return output

    def check_alive(self) -> None:
        for name, daemon in self.processes.items():
            if daemon.poll() is not None:
                raise BenchError(f"{name} ended with status "
                                 f"{daemon.returncode}:\n"
                                 + self.log_tail(name))

    def log_tail(self, name: str) -> str:
        log = (self.directory / f"{name}.log").read_text(errors="replace")
        return "\n".join(log.splitlines()[-15:])
