"""This module says where the program keeps the user's own files."""

import os
from pathlib import Path
from typing import Literal

import platformdirs


def user_folder(kind: Literal["cache", "config", "data", "log"]) -> Path:
    """Return the user's folder for one kind of file.

    REFMINUTE_HOME puts all of them in one place, as on a portable drive.
    """
    if home := os.environ.get("REFMINUTE_HOME"):
        return Path(home, kind)
    return Path(getattr(platformdirs.PlatformDirs("refminute", False), f"user_{kind}_dir"))


def cache_folder() -> Path:
    """Return the folder for files that can be made again and hold nothing of a patient.

    It belongs to the machine, so REFMINUTE_HOME does not move it.
    """
    return platformdirs.user_cache_path("refminute")
