"""This module says where compiled kernels are kept, and whether they match their source.

It does not import numba, so that the window can ask at little cost.
"""

import hashlib
import os
import platform
import re
import shutil
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from refminute.core.common.folders import cache_folder
from refminute.core.common.version import version

_PACKAGE_FOLDER = Path(__file__).parents[2]
# Only an import at the top level of a module can give a kernel a function or a constant.
_IMPORT = re.compile(r"^from refminute\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_KERNEL_IMPORT = re.compile(rb"^from refminute\.core\.common\.compiling import", re.MULTILINE)


def kernel_folder() -> Path:
    """Return NUMBA_CACHE_DIR if that is set, and otherwise this version's folder in the cache."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / f"kernels-{_version()}")


@cache
def source_digest(module_path: Path) -> str:
    """Return a digest of a module and of all our modules that it imports, at any depth."""
    digest = hashlib.sha256()
    paths = [module_path]
    # The list grows while it is read.
    for path in paths:
        source = path.read_text("utf-8")
        digest.update(source.encode())
        for module, names in _IMPORT.findall(source):
            # Each of the names may be a module of a package.
            for name in (module, *(f"{module}.{word}" for word in re.findall(r"\w+", names))):
                imported = _PACKAGE_FOLDER / f"{name.replace('.', '/')}.py"
                if imported not in paths and imported.is_file():
                    paths.append(imported)
    return digest.hexdigest()


def completion_marker() -> Path:
    """Return the file that exists once this installation's present kernels are all compiled."""
    modules = sorted((_PACKAGE_FOLDER / "core").rglob("*.py"))
    digests = [source_digest(path) for path in modules if _KERNEL_IMPORT.search(path.read_bytes())]
    # Machine code fits only one processor, and several machines may share a home folder.
    installation = (_PACKAGE_FOLDER, platform.node(), sys.version, metadata.version("numba"))
    name = hashlib.sha256(repr((installation, digests)).encode()).hexdigest()[:16]
    return kernel_folder() / f"complete-{name}"


def remove_older_kernels() -> None:
    """Delete the kernels of earlier versions. A later version may be installed beside this one."""
    for folder in cache_folder().glob("kernels-*"):
        if _release(folder.name) < _release(_version()):
            shutil.rmtree(folder, ignore_errors=True)


def _release(text: str) -> list[int]:
    """Return the major, minor and patch numbers of the version in a text."""
    return [int(number) for number in re.findall(r"\d+", text)[:3]]


@cache
def _version() -> str:
    return version()
