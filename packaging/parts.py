"""Works out whose each file in the stand-alone application is: a Python or a Debian package's."""

import ast
import shutil
import subprocess
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

# A package's file is a licence notice if its path holds one of these.
NOTICE_WORDS = ("licen", "copying", "notice", "authors")
# A longer `License` field is the text of the licence and not its name.
MAX_LICENCE_NAME_CHARACTERS = 200


@dataclass(frozen=True)
class Part:
    """A package that has files in the application."""

    name: str
    version: str
    files: frozenset[Path]
    # The licence's name as a Python package states it, or all of a Debian package's notice.
    terms: str
    # The text of each notice, by the name that its copy gets.
    notices: dict[str, bytes]
    is_debian: bool = False


def bundled_files(work_folder: Path) -> set[Path]:
    """Return the source path of every file that PyInstaller put into the application."""
    tables = (
        ast.literal_eval((work_folder / name).read_text("utf-8"))[-1]
        for name in ("PYZ-00.toc", "COLLECT-00.toc")
    )
    # Links and namespace packages have no file of their own.
    paths = {Path(source) for table in tables for _, source, _ in table if source}
    return {path.resolve() for path in paths if path.is_absolute()}


def python_parts(files: set[Path]) -> list[Part]:
    """Return the installed Python packages that own any of these files."""
    parts = []
    for package in metadata.distributions():
        paths = {Path(str(file.locate())).resolve(): file for file in package.files or ()}
        # PyInstaller's own loader is inside the executable.
        if not files & paths.keys() and package.name.lower() != "pyinstaller":
            continue
        notices = {
            "-".join(file.parts[-3:]): path.read_bytes()
            for path, file in paths.items()
            if any(word in str(file).lower() for word in NOTICE_WORDS)
            and path.suffix not in (".py", ".pyc")
        }
        stated = package.metadata.get("License-Expression") or package.metadata.get("License") or ""
        if len(stated) > MAX_LICENCE_NAME_CHARACTERS:
            notices["METADATA"] = package.read_text("METADATA").encode()
            stated = ""
        classifiers = package.metadata.get_all("Classifier") or ()
        terms = "; ".join([stated, *(line for line in classifiers if line.startswith("License"))])
        owned = frozenset(files & paths.keys())
        parts.append(Part(package.name, package.version, owned, terms, notices))
    return parts


def debian_parts(files: set[Path]) -> list[Part]:
    """Return the Debian source packages that own any of these files."""
    if not shutil.which("dpkg-query"):
        return []
    files_by_package: dict[str, set[Path]] = {}
    # dpkg may know a file of /usr/lib as one of /lib, so it is asked by name.
    for line in _dpkg_query("-S", *(f"*/{path.name}" for path in files)).splitlines():
        package, _, name = line.partition(": ")
        if (path := Path(name).resolve()) in files and " " not in package:
            files_by_package.setdefault(package, set()).add(path)
    parts = []
    for package, owned in files_by_package.items():
        fields = "${Package} ${source:Package} ${source:Version}"
        binary_name, name, version = _dpkg_query("-W", "-f", fields, package).split()
        notice = Path("/usr/share/doc", binary_name, "copyright")
        text = notice.read_bytes() if notice.is_file() else b""
        notices = {f"{binary_name}-copyright": text} if text else {}
        terms = text.decode(errors="replace")
        parts.append(Part(name, version, frozenset(owned), terms, notices, is_debian=True))
    return parts


def _dpkg_query(*arguments: str) -> str:
    return subprocess.run(["dpkg-query", *arguments], capture_output=True, text=True).stdout
