# Copyright (c) 2026 The ovs-express authors.
# SPDX-License-Identifier: Apache-2.0

"""A private ovsdb-server and ovs-vswitchd on the dummy datapath."""

import glob
import json
import os
import re
import subprocess
import time

from . import Failure
from .unixctl import TIMEOUT, Unixctl

# "--enable-dummy=override" would replace the tunnels with dummies too.  Four
# pretend cores let tests ask for several PMD threads on any machine.
VSWITCHD_OPTIONS = ["--enable-dummy=system", "--disable-system",
                    "--disable-system-route", "--dummy-numa=0,0,0,0"]

ALARMING = re.compile(r"\|EMER\||Sanitizer|runtime error:")


class Switch:
    """Keeps its database, sockets, logs and captures in 'directory'.

    The Open vSwitch tools come from $PATH.  Leaving the 'with' block stops
    the daemons, and fails if ovs-vswitchd crashed or a sanitizer spoke.
    """

    def __init__(self, directory, vswitchd):
        self.directory = directory
        self.vswitchd = vswitchd
        self.env = dict(os.environ, OVS_RUNDIR=directory,
                        OVS_LOGDIR=directory, OVS_DBDIR=directory,
                        OVS_SYSCONFDIR=directory)
        self.processes = []
        self.appctl = None

    def __enter__(self):
        os.makedirs(self.directory)
        try:
            self.run("ovsdb-tool", "create")
            self._spawn("ovsdb-server", ["ovsdb-server",
                        "--remote=punix:db.sock"]).close()
            self.vsctl("--no-wait", "--retry", "init")
            self.appctl = self._spawn("ovs-vswitchd",
                                      [self.vswitchd, *VSWITCHD_OPTIONS])
        except BaseException:
            self._kill()
            raise
        return self

    def __exit__(self, kind, error, traceback):
        try:
            if kind is None or issubclass(kind, Failure):
                self._stop(error)
        finally:
            self.appctl.close()
            self._kill()

    def path(self, name):
        return os.path.join(self.directory, name)

    def run(self, *argv, stdin=""):
        """Runs an Open vSwitch tool on this switch; returns its output."""
        try:
            result = subprocess.run(argv, input=stdin, env=self.env,
                                    cwd=self.directory, text=True,
                                    capture_output=True, timeout=TIMEOUT)
        except subprocess.TimeoutExpired:
            raise Failure(f"{' '.join(argv)}: timed out") from None
        if result.returncode:
            raise Failure(f"{' '.join(argv)}: {result.stderr.strip()}")
        return result.stdout

    def vsctl(self, *args):
        return self.run("ovs-vsctl", *args)

    def ofctl(self, *args, stdin=""):
        return self.run("ovs-ofctl", "-O", "OpenFlow15", "--no-names", *args,
                        stdin=stdin)

    def configure(self, settings):
        self.vsctl("set", "Open_vSwitch", ".",
                   *(f"other_config:{k}={v}" for k, v in settings.items()))

    def revalidate(self):
        """Waits for a whole revalidation round that starts after now."""
        self.appctl("revalidator/wait")
        self.appctl("revalidator/wait")

    def show(self):
        return json.loads(self.appctl("extable/show", "--json"))

    def _spawn(self, name, argv):
        with open(self.path(f"{name}.log"), "w") as log:
            process = subprocess.Popen(
                [*argv, f"--unixctl={self.path(name)}.ctl", "--pidfile",
                 "-vsyslog:off", "-vconsole:info"],
                env=self.env, cwd=self.directory, stdin=subprocess.DEVNULL,
                stdout=log, stderr=log)
        self.processes.append(process)
        deadline = time.monotonic() + TIMEOUT
        while process.poll() is None and time.monotonic() < deadline:
            try:
                return Unixctl(self.path(f"{name}.ctl"))
            except OSError:
                time.sleep(0.005)
        raise Failure(f"{name} did not start: see {log.name}")

    def _stop(self, error):
        process = self.processes[-1]
        try:
            self.appctl("exit", "--cleanup")
        except Failure:
            pass                    # The exit status tells why.
        try:
            status = process.wait(TIMEOUT)
        except subprocess.TimeoutExpired:
            status = "none, it hangs"
        with open(self.path("ovs-vswitchd.log"), errors="replace") as file:
            log = file.read()
        alarm = ALARMING.search(log)
        if status or alarm:
            start = log.rfind("\n", 0, alarm.start()) + 1 if alarm else -2000
            raise Failure(f"ovs-vswitchd in {self.directory} failed "
                          f"(exit status: {status})\n"
                          f"{log[start:][:5000]}\n{error or ''}")

    def _kill(self):
        for process in self.processes:
            process.kill()
            process.wait()
        for name in glob.glob(self.path("*.pid")):
            os.unlink(name)
