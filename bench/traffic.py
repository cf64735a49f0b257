# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0
"""Steers the traffic generator, traffic.c, inside a running switch."""

from __future__ import annotations

import ctypes
import mmap
import time
from collections.abc import Callable
from pathlib import Path

from command import BenchError, status

MAX_PORTS = 16
FOREVER = 2 ** 64 - 1

# A switch that has not polled its port for this many seconds has hung.
PATIENCE = 60

# The number of packets and their digest, for each port.
Output = list[tuple[int, int]]


class Panel(ctypes.Structure):
    """struct traffic_panel."""
    _fields_ = [("stop_at", ctypes.c_uint64),
                ("origin", ctypes.c_uint64),
                ("want_digest", ctypes.c_uint64),
                ("n_polls", ctypes.c_uint64),
                ("n_received", ctypes.c_uint64),
                ("sent", ctypes.c_uint64 * 2 * MAX_PORTS)]


class Traffic:
    """The source is idle except during a call to a method."""

    def __init__(self, directory: Path, trace: Path,
                 check_alive: Callable[[], None]) -> None:
        """Prepares 'directory' to be a switch's $TRAFFIC_DIR.  'check_alive'
        must raise an exception once that switch has died."""
        self._check_alive = check_alive
        (directory / "trace").symlink_to(trace)
        with (directory / "panel").open("w+b") as file:
            file.truncate(ctypes.sizeof(Panel))
            self._panel = Panel.from_buffer(mmap.mmap(file.fileno(), 0))

    def rate(self, label: str, warm_up: float, seconds: float) -> float:
        """Saturates the switch, and returns the packets a second that it takes
        in over 'seconds', after the first 'warm_up' seconds."""
        self._panel.stop_at = FOREVER
        self._watch(f"{label}: warming up", warm_up)
        result = self._watch(f"{label}: measuring", seconds)
        self._panel.stop_at = 0
        self.drain()
        if not result:
            raise BenchError(f"the switch took no packet in {seconds} s")
        return result

    def replay(self, n_packets: int) -> Output:
        """Returns what the switch sends for the trace's first 'n_packets'."""
        panel = self._panel
        before = [tuple(tally) for tally in panel.sent]
        panel.want_digest = 1
        panel.origin = panel.n_received
        panel.stop_at = panel.origin + n_packets
        self._wait_until(lambda: bool(panel.n_received >= panel.stop_at))
        self.drain()
        panel.want_digest = 0
        return [(new[0] - old[0], (new[1] - old[1]) % 2 ** 64)
                for old, new in zip(before, panel.sent)]

    def drain(self) -> None:
        """Waits until the PMD thread has sent all that it has received.  It
        finishes a burst before it polls again."""
        target = self._panel.n_polls + 2
        self._wait_until(lambda: bool(self._panel.n_polls >= target))

    def _watch(self, label: str, seconds: float) -> float:
        start, first = time.monotonic(), int(self._panel.n_received)
        now, latest = start, first
        while now < start + seconds:
            then, previous = now, latest
            time.sleep(min(0.5, start + seconds - now))
            now, latest = time.monotonic(), int(self._panel.n_received)
            self._check_alive()
            status(f"{label}, {(latest - previous) / (now - then):,.0f} "
                   "packets/s")
        return (latest - first) / (now - start)

    def _wait_until(self, is_done: Callable[[], bool]) -> None:
        n_polls, last_poll = self._panel.n_polls, time.monotonic()
        while not is_done():
            time.sleep(0.01)
            self._check_alive()
            if self._panel.n_polls != n_polls:
                n_polls, last_poll = self._panel.n_polls, time.monotonic()
            elif time.monotonic() > last_poll + PATIENCE:
                raise BenchError("the switch does not poll its ingress port")
