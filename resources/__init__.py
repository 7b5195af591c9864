"""Fonts, icons, tables and translations that ship with the program."""

from pathlib import Path


def resource_path(*parts: str) -> Path:
    return Path(__file__).parent.joinpath(*parts)
