"""Runs Python scripts, each in a new process, without waiting each time for the numerical libraries to load.

Started as a script, this is the parent: it loads them once, and forks for each request on its input. It never loads
the project, so every script still imports that for itself.
"""

import importlib
import json
import os
import runpy
import signal
import subprocess
import sys

_SLOW_TO_LOAD = ("pandas", "scipy.stats", "scipy.optimize", "sklearn.mixture", "sklearn.ensemble", "numba")


class Forks:
    def __init__(self, environment):
        command = [sys.executable, __file__]
        self._parent = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def run(self, arguments, folder, variables, seconds):
        """Runs a script with its arguments. Returns its exit status, and all that it printed."""
        log = folder / ".printed"
        request = [[str(each) for each in arguments], str(folder), variables, str(log), seconds]
        print(json.dumps(request), file=self._parent.stdin, flush=True)
        return int(self._parent.stdout.readline()), log.read_text(errors="replace")

    def close(self):
        self._parent.communicate()


def _become(arguments, folder, variables, log, seconds):
    signal.alarm(seconds)
    os.chdir(folder)
    os.environ.update(variables)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
    os.dup2(1, 2)
    sys.argv = arguments
    runpy.run_path(arguments[0], run_name="__main__")


def _serve():
    del sys.path[0]  # This folder, whose subfolders would pass for the project's packages.
    for name in _SLOW_TO_LOAD:
        importlib.import_module(name)
    for request in sys.stdin:
        if not (child := os.fork()):
            _become(*json.loads(request))
            return
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    _serve()
