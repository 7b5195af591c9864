"""A digest of the program, since its version number stays the same between two commits."""

import hashlib
import platform
import sys
import time
from functools import cache
from importlib import metadata
from pathlib import Path

from refminute.core.common.version import IMPORTED_AT_S
from refminute.resources import resource_path

# The results also depend on these libraries, and on these folders of the resources.
_LIBRARIES = ("lightgbm", "mne", "neo", "numba", "numpy", "scikit-learn", "scipy", "yasa")
_RESOURCE_FOLDERS = ("models", "tables", "translations")
_CODE_FOLDER = Path(__file__).parent.parent


@cache
def program_digest() -> str | None:
    """Return a digest of the code, the models and the libraries' versions.

    It is None if a file cannot be read or was replaced after the program had started, since the
    files then do not tell which code is running.
    """
    versions = [_installed_version(name) for name in ("refminute", *_LIBRARIES)]
    digest = hashlib.sha256(repr((sys.version, platform.machine(), versions)).encode())
    try:
        for path in _program_files():
            content = path.read_bytes()
            if IMPORTED_AT_S < path.stat().st_mtime <= time.time():
                return None
            digest.update(f"{path.name} {len(content)} ".encode())
            digest.update(content)
    except OSError:
        return None
    return digest.hexdigest()


def _program_files() -> list[Path]:
    code = sorted(_CODE_FOLDER.rglob("*.py")) or sorted(_CODE_FOLDER.rglob("*.pyc"))
    resources = [path for name in _RESOURCE_FOLDERS for path in resource_path(name).iterdir()]
    # A frozen build may keep all of its code inside the executable.
    return [*(code or [Path(sys.executable)]), *sorted(filter(Path.is_file, resources))]


def _installed_version(name: str) -> str:
    """Return a package's version from its metadata, without importing it."""
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return ""
