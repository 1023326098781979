"""A scheduler's real daemons, in a scratch folder.

They trust anyone, so they start only where the loopback is the only network.
"""

import os
import pathlib
import re
import socket
import subprocess
import sys
import time

ENVYFREE = f"{sys.executable} -m envyfree"


def from_manual(page, start):
    """The block of commands that starts so."""
    text = (pathlib.Path(__file__).parents[2] / "docs" / page).read_text()
    return re.search(f"```sh\n({start}.*?)\n```", text, re.S)[1]


def history(teams, good, *sizes):
    """A week in which each team runs a job of each size."""
    rows = (f"{team},0,604800,{size}\n" for team in teams for size in sizes)
    return f"team,submit,duration,{good}\n" + "".join(rows)


class Lab:
    DIAGNOSIS = "tail *.log"

    def __init__(self, folder, **variables):
        assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this by make"
        self.folder, self._daemons = folder, []
        self._environment = os.environ | variables

    def __enter__(self):
        try:
            self.run("ip link set lo up && ip address replace 127.0.0.2/8 dev lo")
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for daemon in reversed(self._daemons):
            daemon.kill()
            daemon.wait()

    def run(self, command, check=True):
        done = subprocess.run(
            command,
            shell=True,
            cwd=self.folder,
            env=self._environment,
            text=True,
            capture_output=True,
        )
        assert not (check and done.returncode), (command, done.stdout, done.stderr)
        return done

    def wait_for(self, holds, seconds=60):
        deadline = time.monotonic() + seconds
        while not holds():
            assert time.monotonic() < deadline, self.run(self.DIAGNOSIS, check=False).stdout
            time.sleep(0.5)

    def _daemon(self, command):
        with (self.folder / f"{command.split()[0]}.log").open("a") as log:
            self._daemons.append(
                subprocess.Popen(command.split(), env=self._environment, stdout=log, stderr=log)
            )

    def _wait_until_it_works(self, command):
        self.wait_for(lambda: not self.run(command, check=False).returncode)
