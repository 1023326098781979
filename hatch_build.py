"""Compile the kernel when the package is built, so that no run ever has to.

The system's C++ compiler is used where there is a working one. Elsewhere pip fetches Zig's.
"""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

PACKAGE = Path("src/envyfree")
PARTS = ("engine/search", "admission", "formats/history")
# Fused multiply-adds would round differently from one processor to the next.
FLAGS = ["-std=c++17", "-O3", "-ffp-contract=off", "-DNDEBUG"]
LINKING = ["-fvisibility=hidden", "-fPIC", "-shared", "-s"]
PROBE = "#include <optional>\nint main() { return std::optional<__int128>().has_value(); }"


def system_compiler() -> list[str] | None:
    command = shlex.split(os.environ.get("CXX", "c++"))
    try:
        probe = [*command, "-std=c++17", "-fsyntax-only", "-x", "c++", "-"]
        subprocess.run(probe, input=PROBE.encode(), capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    # On Windows, Python would not find the system compiler's runtime library.
    return None if sys.platform == "win32" else command


def platform_tag() -> str:
    """The most specific tag of this machine. PyPI refuses the bare linux ones."""
    tags = list(platform_tags())
    return next((tag for tag in tags if not tag.startswith("linux_")), tags[0])


class KernelHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return [] if system_compiler() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = PACKAGE / "engine" / ("kernel.dll" if sys.platform == "win32" else "kernel.so")
        compiler = system_compiler() or [sys.executable, "-m", "ziglang", "c++", "-mcpu=baseline"]
        sources = [PACKAGE / part / "kernel/api.cpp" for part in PARTS]
        subprocess.run(
            [*compiler, *FLAGS, *LINKING, *sources, "-o", library], cwd=self.root, check=True
        )
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag()}")
        build_data["artifacts"].append(library.as_posix())
