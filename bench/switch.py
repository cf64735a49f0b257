# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""A private Open vSwitch from _build/prefix, with DPDK null ports."""

from __future__ import annotations

import contextlib
import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import host
from command import BenchError
from pipelines import EGRESS, INGRESS
from traffic import Traffic

BUILD = Path(__file__).resolve().parent.parent / "_build"
PREFIX = BUILD / "prefix"
GENERATOR = BUILD / "obj/bench/traffic.so"

BRIDGE = "br0"
TIMEOUT = "--timeout=120"

# Ordinary memory, no devices, and no files shared with other DPDK programs.
EAL_OPTIONS = ("--no-huge -m 256 --legacy-mem --iova-mode=va --no-pci "
               "--no-shconf --no-telemetry")

# Below 1500, Open vSwitch allocates 16,384 packet buffers and not 262,144.
MTU = 1400


class Switch:
    """Use running() to get one."""

    def __init__(self, directory: Path, trace: Path) -> None:
        self._directory = directory
        self._daemons: dict[str, subprocess.Popen[bytes]] = {}
        self._environment = {**os.environ, **dict.fromkeys(
            ("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR",
             "RUNTIME_DIRECTORY", "TRAFFIC_DIR"), str(directory))}
        self.traffic = Traffic(directory, trace, self._check_alive)

    def start(self, config: dict[str, str]) -> None:
        cpus = host.choose_cpus()
        self._tool("ovsdb-tool", "create", f"{self._directory}/conf.db",
                   f"{PREFIX}/share/openvswitch/vswitch.ovsschema")
        self._daemon("ovsdb-server", cpus.control,
                     f"--remote=punix:{self._directory}/db.sock")
        while not (self._directory / "db.sock").exists():
            self._check_alive()
            time.sleep(0.01)
        self._vsctl("--retry", "--no-wait", "init", "--", *self._settings({
            "dpdk-init": "true", "dpdk-extra": EAL_OPTIONS,
            "pmd-cpu-mask": hex(1 << cpus.pmd), **config}))
        self._daemon("ovs-vswitchd", cpus.control, "--disable-system",
                     wrapper=(*host.isolation(),
                              "env", f"LD_PRELOAD={GENERATOR}"))
        self._add_bridge()
        self.traffic.drain()

    def stop(self) -> None:
        """Kills the daemons: they hold nothing worth a slow, orderly exit."""
        for daemon in self._daemons.values():
            daemon.kill()
        for daemon in self._daemons.values():
            daemon.wait()

    def configure(self, config: dict[str, str]) -> None:
        """Sets keys in other_config, and waits for them to take effect."""
        self._vsctl(*self._settings(config))

    def load(self, flows: list[str]) -> None:
        path = self._directory / "flows"
        path.write_text("\n".join(flows) + "\n")
        self._tool("ovs-ofctl", TIMEOUT, "-O", "OpenFlow14", "--bundle",
                   "add-flows", BRIDGE, str(path))
        self.appctl("revalidator/wait")

    def appctl(self, *command: str) -> str:
        return self._tool("ovs-appctl", TIMEOUT, *command)

    def extable_hits(self) -> int:
        return int(json.loads(self.appctl("extable/show", "--json"))["hits"])

    def heap_mib(self) -> float:
        """The switch's anonymous resident memory, which leaves out the trace
        and DPDK's packet buffers."""
        self._check_alive()
        pid = self._daemons["ovs-vswitchd"].pid
        text = Path(f"/proc/{pid}/status").read_text()
        return int(re.findall(r"RssAnon:\s*(\d+) kB", text)[0]) / 1024

    @staticmethod
    def _settings(config: dict[str, str]) -> list[str]:
        return ["set", "Open_vSwitch", ".",
                *(f"other_config:{key}={json.dumps(value)}"
                  for key, value in config.items())]

    def _add_bridge(self) -> None:
        command = ["add-br", BRIDGE, "--", "set", "Bridge", BRIDGE,
                   "datapath_type=netdev", "fail_mode=secure"]
        for number, port in enumerate((INGRESS, *EGRESS)):
            name = f"dpdk{number}"
            command += ["--", "add-port", BRIDGE, name,
                        "--", "set", "Interface", name, "type=dpdk",
                        f"ofport_request={port}", f"mtu_request={MTU}",
                        f'options:dpdk-devargs="net_null{number},no-rx=1"']
        self._vsctl(*command)
        if self._vsctl("--bare", "--columns=error", "list",
                       "Interface").strip():
            raise BenchError("cannot create the switch's ports:\n"
                             + self._log_tail("ovs-vswitchd"))

    def _daemon(self, name: str, cpu: int, *arguments: str,
                wrapper: tuple[str, ...] = ()) -> None:
        """Each wrapper replaces itself with the next, so the child is the
        daemon.  The kernel kills it even if this process dies of SIGKILL."""
        with (self._directory / f"{name}.log").open("wb") as log:
            self._daemons[name] = subprocess.Popen(
                [*wrapper, "setpriv", "--pdeathsig=KILL",
                 "taskset", "--cpu-list", str(cpu), f"{PREFIX}/sbin/{name}",
                 "--pidfile", "-vsyslog:off", "-vconsole:warn", *arguments],
                env=self._environment, start_new_session=True,
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def _vsctl(self, *arguments: str) -> str:
        return self._tool("ovs-vsctl", TIMEOUT, "-vsyslog:off", *arguments)

    def _tool(self, name: str, *arguments: str) -> str:
        """Runs a utility, but does not wait on it for a daemon that died."""
        with subprocess.Popen([f"{PREFIX}/bin/{name}", *arguments], text=True,
                              env=self._environment, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE) as tool:
            try:
                while True:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        output, errors = tool.communicate(timeout=0.5)
                        break
                    self._check_alive()
            finally:
                tool.kill()
        if tool.returncode:
            self._check_alive()
            raise BenchError(f"{name} failed: {errors.strip()}")
        return output

    def _check_alive(self) -> None:
        for name, daemon in self._daemons.items():
            if daemon.poll() is not None:
                raise BenchError(f"{name} ended with status "
                                 f"{daemon.returncode}:\n"
                                 + self._log_tail(name))

    def _log_tail(self, name: str) -> str:
        log = (self._directory / f"{name}.log").read_text(errors="replace")
        return "\n".join(log.splitlines()[-15:])


@contextlib.contextmanager
def running(scratch: Path, trace: Path,
            config: dict[str, str]) -> Iterator[Switch]:
    """A switch with no rules, 'config' in its other_config, and 'trace' ready
    at its ingress port.  Its files are under 'scratch'."""
    if not GENERATOR.exists():
        raise BenchError(f"{GENERATOR} is missing: run './run build' first")
    with tempfile.TemporaryDirectory(dir=scratch) as directory:
        switch = Switch(Path(directory), trace)
        try:
            switch.start(config)
            yield switch
        finally:
            switch.stop()
