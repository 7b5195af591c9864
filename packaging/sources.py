"""Puts the source of the parts under the LGPL and the MPL beside the stand-alone application."""

import hashlib
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from parts import Part

# These are Qt's repositories, with the libraries and plugins that are built from each. qtbase is
# always needed, and all other plugins are its own.
QT_REPOSITORIES = {
    "qtbase": r"Qt6?(Concurrent|Core|DBus|Egl\w*|Gui|Network|OpenGL\w*|PrintSupport|Sql|Test"
    r"|Widgets|XcbQpa|Xml)\b",
    "qtdeclarative": r"Qt6?(Qml|Quick)",
    "qtimageformats": r"q(icns|macheif|macjp2|tga|tiff|wbmp|webp)\b",
    "qtmultimedia": r"Qt6?(Multimedia|FFmpegStub)",
    "qtsvg": r"Qt6?Svg",
    "qttranslations": r"\.qm$",
    "qtwayland": r"Qt6?(Wayland|WlShell)",
}
QT_DOWNLOADS = "https://download.qt.io"
FFMPEG_DOWNLOADS = "https://ffmpeg.org/releases"
# Debian's notices also cover files that are not in the library, so this finds a few too many.
COPYLEFT = re.compile(r"GPL|General Public|\bMPL\b|Mozilla Public")
# Our own choice: a server that is silent for this long has failed.
DOWNLOAD_TIMEOUT_S = 60

OFFER = """\
# The source of the libraries under the LGPL and the MPL

Whoever gave you this application offers you the complete source of these libraries, at no charge
and from the same place. It is in the folder `refminute-sources`, which is distributed together
with the application. If you pass the application on, pass that folder on with it.

These are the files of that folder with their SHA-256 checksums, which `SHA256SUMS` there repeats:

```
{checksums}```
"""
NO_OFFER = """\
# This build must not be passed on

It holds libraries whose licences require that their source goes with them, and these sources have
not been gathered. `docs/installing.md` in Refminute's source says how to do that.

{missing}
"""


class BuildError(Exception):
    """The build cannot be completed. The message says what to do."""


@dataclass(frozen=True)
class Source:
    """The source of one library in the very version that is bundled."""

    name: str
    version: str
    # It comes from an address, or from a command that is run in an empty folder, or else by hand.
    url: str = ""
    command: tuple[str, ...] = ()
    advice: str = ""

    @property
    def folder_name(self) -> str:
        # Debian's versions may hold a colon, which Windows does not allow in a name.
        return f"{self.name}-{self.version.rpartition(':')[2]}"

    @property
    def origin(self) -> str:
        return self.url or " ".join(self.command).replace(sys.executable, "python") or self.advice


def needed_sources(parts: list[Part], qt_version: str) -> list[Source]:
    """Return the sources that must go with an application of these parts."""
    sources: list[Source] = []
    for part in parts:
        if part.is_debian:
            if COPYLEFT.search(part.terms):
                command = ("apt-get", "source", "--download-only", f"{part.name}={part.version}")
                sources.append(Source(part.name, part.version, command=command))
        elif is_qt(part):
            sources += _qt_sources(part, qt_version)
        elif COPYLEFT.search(part.terms):
            pip = (sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary", part.name)
            command = (*pip, f"{part.name}=={part.version}")
            sources.append(Source(part.name, part.version, command=command))
        if not part.is_debian:
            sources += _quadmath_sources(part)
    unique = {source.folder_name: source for source in sources}
    return [unique[name] for name in sorted(unique)]


def is_qt(part: Part) -> bool:
    return part.name.lower().startswith(("pyside6", "shiboken6"))


def _qt_sources(part: Part, qt_version: str) -> list[Source]:
    """Return the sources of PySide6, and of the Qt and the FFmpeg that one of its wheels holds."""
    archive = f"PySide6-{part.version}-src/pyside-setup-everywhere-src-{part.version}.tar.xz"
    url = f"{QT_DOWNLOADS}/official_releases/QtForPython/pyside6/{archive}"
    sources = [Source("pyside-setup", part.version, url)]
    repositories = {"qtbase"}
    for path in part.files:
        owners = {name for name, files in QT_REPOSITORIES.items() if re.search(files, path.name)}
        if not owners and re.match(r"(lib)?Qt6?[A-Z]", path.name):
            raise BuildError(f"Add the repository of {path.name} to QT_REPOSITORIES in sources.py.")
        repositories |= owners
        if "avutil" in path.name:
            sources.append(_ffmpeg_source(path))
    folder = f"{QT_DOWNLOADS}/archive/qt/{qt_version.rpartition('.')[0]}/{qt_version}/submodules"
    for name in repositories:
        url = f"{folder}/{name}-everywhere-src-{qt_version}.tar.xz"
        sources.append(Source(name, qt_version, url))
    return sources


def _ffmpeg_source(library: Path) -> Source:
    """Return the source of the FFmpeg version that its library `avutil` states."""
    content = library.read_bytes()
    stated = re.search(rb"FFmpeg version n?(\d+(?:\.\d+)+)\0", content)
    if not stated or b"license: LGPL" not in content:
        raise BuildError(f"{library} is not a released version of FFmpeg under the LGPL.")
    version = stated[1].decode()
    return Source("ffmpeg", version, f"{FFMPEG_DOWNLOADS}/ffmpeg-{version}.tar.xz")


def _quadmath_sources(part: Part) -> list[Source]:
    """Return a source for each libquadmath, which NumPy's and SciPy's wheels copy from a Linux."""
    sources = []
    for path in part.files:
        if named := re.match(r"libquadmath[-.]?(\w+)", path.name):
            advice = f"by hand, the source package of the GCC that {path.name} was built from"
            if build := re.search(rb"libquadmath[.\w]+-([-.\w]+)\.debug\0", path.read_bytes()):
                advice += f" ({build[1].decode()})"
            sources.append(Source("libquadmath", named[1], advice=advice))
    return sources


def download(source: Source, store: Path) -> None:
    """Fetch a source into its folder in `store`. A failure is printed, and leaves nothing there."""
    if not (source.url or source.command):
        return
    store.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=store) as scratch:
        try:
            if source.command:
                subprocess.run(source.command, cwd=scratch, check=True)
            else:
                path = Path(scratch, source.url.rpartition("/")[2])
                with urllib.request.urlopen(source.url, timeout=DOWNLOAD_TIMEOUT_S) as response:
                    path.write_bytes(response.read())
                if not tarfile.is_tarfile(path):
                    raise OSError("What came is not an archive.")
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"{source.folder_name} could not be fetched: {error}", file=sys.stderr)
            return
        shutil.copytree(scratch, store / source.folder_name, dirs_exist_ok=True)


def stored_files(source: Source, store: Path) -> list[Path]:
    """Return a source's files in `store`, or none if an archive of known name is not among them."""
    folder = store / source.folder_name
    if source.url:
        archive = folder / source.url.rpartition("/")[2]
        return [archive] if archive.is_file() and tarfile.is_tarfile(archive) else []
    return sorted(path for path in folder.glob("*") if path.is_file() and path.stat().st_size)


def publish(sources: list[Source], store: Path, folder: Path, licences: Path) -> list[Source]:
    """Fill `folder` from `store`, write the offer into `licences`, and return what is missing.

    If anything is missing there is no folder, and a warning takes the place of the offer.
    """
    shutil.rmtree(folder, ignore_errors=True)
    if missing := [source for source in sources if not stored_files(source, store)]:
        listing = "\n".join(f"- `{source.folder_name}`: {source.origin}" for source in missing)
        (licences / "SOURCES.md").write_text(NO_OFFER.format(missing=listing), "utf-8")
        return missing
    checksums = ""
    for source in sources:
        (folder / source.folder_name).mkdir(parents=True)
        for path in stored_files(source, store):
            name = f"{source.folder_name}/{path.name}"
            with Path(shutil.copyfile(path, folder / name)).open("rb") as file:
                checksums += f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {name}\n"
            if source.url:
                _copy_notices(path, licences / source.folder_name)
    (folder / "SHA256SUMS").write_text(checksums, "utf-8", newline="\n")
    (licences / "SOURCES.md").write_text(OFFER.format(checksums=checksums), "utf-8")
    return []


def _copy_notices(archive_path: Path, folder: Path) -> None:
    """Copy the notices in a source archive, as Qt's wheels lack those of the code built into Qt."""
    folder.mkdir(exist_ok=True)
    with tarfile.open(archive_path) as archive:
        for member in archive:
            name = member.name.partition("/")[2]
            is_notice = re.search(r"licen[cs]e|copying|copyright|qt_attribution", name, re.I)
            if is_notice and member.isfile() and not name.startswith(("tests/", "examples/")):
                flat_name = re.sub(r"[^\w.+]", "-", name)
                (folder / flat_name).write_bytes(archive.extractfile(member).read())
