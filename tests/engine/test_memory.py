"""A worker that runs out of memory reports it."""

import subprocess
import sys

import pytest

# The worker takes all memory that is left, and then asks the kernel for its first allocation.
STARVED_WORKER = """
import ctypes, os, resource
from envyfree.engine.search import native

create, malloc = native.library().problem_create, ctypes.CDLL(None).malloc
malloc.restype = ctypes.c_void_p
sizes = (1 << 20, *range(1024, 0, -8))

def starve():
    resource.setrlimit(resource.RLIMIT_DATA, (1, 1))
    for size in sizes:
        while malloc(size):
            pass
    os._exit(0 if create(1000, 1, 1, 0, 0, *[None] * 5, 1, 1, 1, 1) is None else 3)

native._started_pool(1).submit(starve).result()
"""


@pytest.mark.slow_when_checked
@pytest.mark.skipif(sys.platform != "linux", reason="it uses glibc's allocator and limits")
def test_a_starved_worker_does_not_end_the_process():
    done = subprocess.run([sys.executable, "-c", STARVED_WORKER], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
