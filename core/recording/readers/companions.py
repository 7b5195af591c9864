"""Files that belong together, and the INI-like text in which their headers are written."""

from pathlib import Path, PureWindowsPath

from refminute.core.errors import RefminuteError
from refminute.core.language import tr
from refminute.core.recording.codepages import decode_texts

_MOST_HEADER_BYTES = 64 * 2**20


def find_beside(path: Path, name: str) -> Path | None:
    """A file of this name, in any letter case, in the folder of `path`."""
    name = PureWindowsPath(name.strip()).name
    if not name or "\0" in name:
        return None
    if (exact := path.with_name(name)).is_file():
        return exact
    alike = (p for p in sorted(path.parent.iterdir()) if p.name.casefold() == name.casefold())
    return next((p for p in alike if p.is_file()), None)


def companion(path: Path, suffix: str) -> Path | None:
    return find_beside(path, path.stem + suffix)


def data_file(header: Path, named: str, suffix: str, warnings: list[str]) -> Path:
    """The file that a header names; after a renaming, the one with the header's own stem."""
    stated, same_stem = find_beside(header, named), companion(header, suffix)
    if not (found := stated or same_stem):
        raise RefminuteError(
            tr(
                "Its signal file {name} is missing. Copy all files of the recording into one "
                "folder.",
                name=PureWindowsPath(named).name or header.stem + suffix,
            )
        )
    if stated and same_stem and stated != same_stem:
        warnings.append(
            tr(
                "The header points to a signal file of another name, although one of its own name "
                "lies beside it. Check that the set was not mixed up."
            )
        )
    elif named and not stated:
        warnings.append(
            tr("The files were renamed; the signal file with the header's name is read.")
        )
    return found


def read_lines(path: Path, encoding: str | None, warnings: list[str]) -> list[str]:
    with path.open("rb") as file:
        raw = file.read(_MOST_HEADER_BYTES)
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        raw = raw.decode("utf-16", "replace").encode()
    lines, found = decode_texts(raw.removeprefix(b"\xef\xbb\xbf").splitlines(), encoding)
    warnings += [warning for warning in found if warning not in warnings]
    return lines


def sections(lines: list[str]) -> dict[str, list[str]]:
    """Lines by the lower-case name of their section, without blanks and comments."""
    found: dict[str, list[str]] = {"": []}
    current = found[""]
    for line in map(str.strip, lines):
        if line.startswith("[") and line.endswith("]"):
            current = found.setdefault(line[1:-1].lower(), [])
        elif line and not line.startswith(";"):
            current.append(line)
    return found


def pairs(lines: list[str]) -> list[tuple[str, str]]:
    parts = (line.partition("=") for line in lines)
    return [(key.strip(), value.strip()) for key, sign, value in parts if sign]


def fields(lines: list[str]) -> dict[str, str]:
    return {key.lower(): value for key, value in pairs(lines)}


def number_in(header: dict[str, str], key: str) -> float:
    try:
        value = float(header[key.lower()].replace(",", "."))
    except (KeyError, ValueError):
        value = float("nan")
    if not abs(value) < 1e30:
        raise RefminuteError(
            tr(
                "Its header is damaged: the field '{field}' reads {value}. Export it again.",
                field=key,
                value=ascii(header.get(key.lower(), "")),
            )
        )
    return value
