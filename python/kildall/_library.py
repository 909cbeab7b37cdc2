"""Finds the shared library."""

import ctypes
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


def load(signatures: Mapping[str, Sequence[Any]]) -> ctypes.CDLL:
    """Loads the package's own library, or the one that KILDALL_LIBRARY names."""
    name = "libkildall.dylib" if sys.platform == "darwin" else "libkildall.so"
    path = os.environ.get("KILDALL_LIBRARY") or Path(__file__).with_name(name)
    try:
        library = ctypes.CDLL(os.path.abspath(path))
        for function_name, (result, *parameters) in signatures.items():
            function = getattr(library, function_name)
            function.restype, function.argtypes = result, parameters
    except (OSError, AttributeError) as error:
        raise ImportError(
            f"cannot load Kildall's library: {error}. Install the package with pip, or run"
            " `make library` and set KILDALL_LIBRARY to build/libkildall.so."
        ) from error
    return library
