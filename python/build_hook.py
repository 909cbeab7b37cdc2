"""Builds the shared library with cargo, and puts it into the wheel."""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class LibraryHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not shutil.which("cargo"):
            sys.exit("error: building Kildall from source needs Rust's cargo; a wheel does not")
        self._folder = tempfile.TemporaryDirectory()
        subprocess.run(["sh", "scripts/library.sh", self._folder.name], cwd=self.root, check=True)
        name = "libkildall.dylib" if sys.platform == "darwin" else "libkildall.so"
        library = Path(self._folder.name, name).resolve()
        if version == "editable":
            shutil.copy(library, Path(self.root, "python", "kildall", name))
        else:
            build_data["force_include"][str(library)] = f"kildall/{name}"
        # ctypes needs no particular Python, only the platform.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
