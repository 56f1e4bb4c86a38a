"""Starts a node by a fork of a process that has imported it already, since imports are most of its cost."""

import multiprocessing
import os
import subprocess

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(
    [f"mc_planner.ros.nodes.{node}" for node in ("planner", "monitor", "follower", "simulator")]
)
_AS_A_COMMAND = """
import os, sys
os.setsid()
os.chdir(cwd)
os.environ.clear()
os.environ.update(env)
for stream in (1, 2):
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
sys.argv = argv
exec(code, {})
"""


class Forked:
    """As much of a Popen for `python -c code *args` as the tests use."""

    def __init__(self, code, args, *, cwd, env, log):
        self.args = ["-c", code, *args]
        given = {"code": code, "argv": ["-c", *args], "cwd": cwd, "env": env, "log": log}
        self._process = _SERVER.Process(target=exec, args=(_AS_A_COMMAND, given))
        self._process.start()
        self.pid = self._process.pid
        self.kill = self._process.kill

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode
