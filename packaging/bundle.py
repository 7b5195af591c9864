"""Build the stand-alone application into dist/refminute. This needs the `bundle` extra."""

import argparse
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import sources
from parts import Part, bundled_files, debian_parts, python_parts
from sources import BuildError

ROOT = Path(__file__).resolve().parent.parent
WORK_FOLDER = ROOT / "build" / "bundle"
# Source archives are kept here from one build to the next.
SOURCE_STORE = ROOT / "build" / "sources"
DIST_FOLDER = ROOT / "dist"
# Debian's notices refer to the full texts in this folder.
COMMON_LICENCES = Path("/usr/share/common-licenses")


def stage_sources() -> None:
    """Copy the sources into a `refminute` folder, since PyInstaller looks for that name on disk."""
    shutil.rmtree(WORK_FOLDER / "source", ignore_errors=True)
    for folder in ("app", "core", "resources"):
        shutil.copytree(
            ROOT / folder,
            WORK_FOLDER / "source/refminute" / folder,
            ignore=shutil.ignore_patterns("__pycache__"),
        )
    (WORK_FOLDER / "source/refminute/__init__.py").touch()


def run_pyinstaller() -> None:
    stage_sources()
    options = ["--noconfirm", "--workpath", WORK_FOLDER, "--distpath", DIST_FOLDER]
    spec = ROOT / "packaging/refminute.spec"
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, spec], check=True)


def find_parts(files: set[Path]) -> tuple[list[Part], set[Path]]:
    """Return the parts that own these files, and the files that are neither theirs nor ours."""
    parts = [part for part in python_parts(files) if part.name != "refminute"]
    rest = files.difference(*(part.files for part in parts))
    ours = (WORK_FOLDER, ROOT / "packaging", ROOT / "refminute.egg-info")
    rest = {path for path in rest if not any(map(path.is_relative_to, ours))}
    python = _python_itself(rest)
    rest -= python.files
    system_parts = debian_parts(rest)
    return [*parts, python, *system_parts], rest.difference(*(part.files for part in system_parts))


def _python_itself(files: set[Path]) -> Part:
    """Return Python as the part that owns those of `files` that were installed with it."""
    library = Path(sysconfig.get_path("stdlib")).resolve()
    prefix = Path(sys.base_prefix).resolve()
    # On Linux, Python shares its prefix with the system's libraries.
    home = library if sys.platform == "linux" else prefix
    owned = frozenset(
        path
        for path in files
        if path.name.startswith("libpython")
        or (path.is_relative_to(home) and "site-packages" not in path.parts)
    )
    texts = (folder / "LICENSE.txt" for folder in (library, prefix))
    notices = {path.name: path.read_bytes() for path in texts if path.is_file()}
    return Part("Python", sys.version.split()[0], owned, "PSF-2.0", notices)


def gather_notices(parts: list[Part], unowned: set[Path], folder: Path) -> None:
    """Write the notices of every part into `folder`, or raise BuildError if one has none."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "resources/notices", folder)
    shutil.copy(ROOT / "packaging/LICENSE", folder)
    if any(part.is_debian for part in parts) and COMMON_LICENCES.is_dir():
        shutil.copytree(COMMON_LICENCES, folder / COMMON_LICENCES.name)
    lacking = sorted(map(str, unowned))
    for part in parts:
        target = folder / sources.Source(part.name, part.version).folder_name
        target.mkdir(exist_ok=True)
        notices = part.notices
        # Qt's wheels hold no licence text, and antio's has only the GPL that its LGPL extends.
        if sources.is_qt(part) or part.name == "antio":
            notices = notices | {"LGPL-3.txt": (folder / "LGPL-3.txt").read_bytes()}
        for name, text in notices.items():
            (target / name).write_bytes(text)
        if not notices:
            lacking.append(part.name)
    if lacking:
        raise BuildError(
            f"No licence was found for {', '.join(lacking)}. Leave each out in refminute.spec, or "
            "make gather_notices in bundle.py supply its licence."
        )


def copy_into_macos_application(licences: Path, application: Path) -> None:
    """Put the licences inside the application, which is passed on without the folder beside it."""
    target = application / "Contents/Resources" / licences.name
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(licences, target)
    # New files break the signature that PyInstaller made, and macOS would call the result damaged.
    subprocess.run(["codesign", "--force", "--sign", "-", application], check=True)


def add_licences_and_sources(*, may_download: bool) -> list[sources.Source]:
    """Complete what PyInstaller built, and return the sources that are still missing."""
    from PySide6.QtCore import qVersion

    parts, unowned = find_parts(bundled_files(WORK_FOLDER / "refminute"))
    licences = DIST_FOLDER / "refminute/licenses"
    gather_notices(parts, unowned, licences)
    needed = sources.needed_sources(parts, qVersion())
    for source in needed:
        if may_download and not sources.stored_files(source, SOURCE_STORE):
            sources.download(source, SOURCE_STORE)
    missing = sources.publish(needed, SOURCE_STORE, DIST_FOLDER / "refminute-sources", licences)
    if sys.platform == "darwin":
        copy_into_macos_application(licences, DIST_FOLDER / "Refminute.app")
    return missing


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--release",
        action="store_true",
        help="download the sources that must go with the application, and fail without them",
    )
    parser.add_argument(
        "--no-build", action="store_true", help="only renew the last build's licences and sources"
    )
    args = parser.parse_args(arguments)
    if not args.no_build:
        run_pyinstaller()
    try:
        missing = add_licences_and_sources(may_download=args.release)
    except (BuildError, FileNotFoundError) as error:
        print(error, file=sys.stderr)
        return 1
    for path in ("packaging/refminute.desktop", "resources/icons/refminute.png"):
        shutil.copy(ROOT / path, DIST_FOLDER / "refminute")
    print(f"Built {DIST_FOLDER / 'refminute'}")
    if missing:
        print(f"Do not pass it on: these folders of {SOURCE_STORE} lack their source.")
        for source in missing:
            print(f"  {source.folder_name}: {source.origin}")
    return int(args.release and bool(missing))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
