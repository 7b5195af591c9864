"""Files that belong together, and the INI-like text in which their headers are written."""

import time
from functools import lru_cache
from pathlib import Path, PureWindowsPath

from refminute.core.common.code_pages import decode_texts
from refminute.core.common.errors import RefminuteError
from refminute.core.common.language import tr

# Our own choice: no header is this long, and a wrong file must not fill the memory.
MAX_HEADER_BYTES = 64 * 2**20
# Our own choice: a listing is cached only after this long, since file times can be this coarse.
_FOLDER_CLOCK_TICK_S = 2
# Our own choice: a larger number in a header can only be damage.
_MAX_HEADER_NUMBER = 1e30


def find_in_same_folder(path: Path, name: str) -> Path | None:
    """Return the file of this name, in any letter case, in the folder of `path`, or None."""
    name = PureWindowsPath(name.strip()).name
    if not name or "\0" in name:
        return None
    if (exact := path.with_name(name)).is_file():
        return exact
    status = path.parent.stat()
    # A folder that has only just changed may change again within the same tick of its clock.
    may_cache = time.time() - status.st_mtime > _FOLDER_CLOCK_TICK_S
    list_folder = _names_in if may_cache else _names_in.__wrapped__
    matches = list_folder(path.parent, status.st_mtime_ns).get(name.casefold(), ())
    return next(filter(Path.is_file, map(path.with_name, matches)), None)


@lru_cache(maxsize=8)
def _names_in(folder: Path, changed_ns: int) -> dict[str, list[str]]:
    """Return a folder's file names, grouped by their case-folded form.

    The result is cached, since an archive asks once for each of its files. `changed_ns` serves only
    as part of the cache's key.
    """
    names: dict[str, list[str]] = {}
    for name in sorted(entry.name for entry in folder.iterdir()):
        names.setdefault(name.casefold(), []).append(name)
    return names


def companion(path: Path, suffix: str) -> Path | None:
    """Return the file with the same stem as `path` and this suffix, or None."""
    return find_in_same_folder(path, path.stem + suffix)


def data_file(header: Path, stated_name: str, suffix: str, warnings: list[str]) -> Path:
    """Return the signal file that a header names, or else the one with the header's own stem."""
    stated = find_in_same_folder(header, stated_name)
    same_stem = companion(header, suffix)
    data_path = stated or same_stem
    if not data_path:
        raise RefminuteError(
            tr(
                "Its signal file {name} is missing. Copy all files of the recording into one "
                "folder.",
                name=PureWindowsPath(stated_name).name or header.stem + suffix,
            )
        )
    if stated and same_stem and stated != same_stem:
        warnings.append(
            tr(
                "The header points to a signal file of another name, although one of its own name "
                "lies beside it. Check that the set was not mixed up."
            )
        )
    elif stated_name and not stated:
        warnings.append(
            tr("The files were renamed; the signal file with the header's name is read.")
        )
    return data_path


def read_lines(path: Path, encoding: str | None, warnings: list[str]) -> list[str]:
    """Return the lines of a text file, decoded, and add any doubt about that to `warnings`."""
    with path.open("rb") as file:
        raw = file.read(MAX_HEADER_BYTES)
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        raw = raw.decode("utf-16", "replace").encode()
    lines, decoding_warnings = decode_texts(
        raw.removeprefix(b"\xef\xbb\xbf").splitlines(), encoding
    )
    warnings += [warning for warning in decoding_warnings if warning not in warnings]
    return lines


def sections(lines: list[str]) -> dict[str, list[str]]:
    """Return the lines by the lower-case name of their section, without blanks and comments."""
    by_section: dict[str, list[str]] = {"": []}
    current = by_section[""]
    for line in map(str.strip, lines):
        if line.startswith("[") and line.endswith("]"):
            current = by_section.setdefault(line[1:-1].lower(), [])
        elif line and not line.startswith(";"):
            current.append(line)
    return by_section


def pairs(lines: list[str]) -> list[tuple[str, str]]:
    """Return the key and value of each line that has the form `key=value`."""
    parts = (line.partition("=") for line in lines)
    return [(key.strip(), value.strip()) for key, sign, value in parts if sign]


def fields(lines: list[str]) -> dict[str, str]:
    """Return the values of `key=value` lines by their lower-case keys."""
    return {key.lower(): value for key, value in pairs(lines)}


def number_field(header: dict[str, str], key: str) -> float:
    """Return a field as a number, or raise a RefminuteError that names the damaged field."""
    try:
        value = float(header[key.lower()].replace(",", "."))
    except (KeyError, ValueError):
        value = float("nan")
    if not abs(value) < _MAX_HEADER_NUMBER:
        raise RefminuteError(
            tr(
                "Its header is damaged: the field '{field}' reads {value}. Export it again.",
                field=key,
                value=ascii(header.get(key.lower(), "")),
            )
        )
    return value
