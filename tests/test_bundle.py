"""The stand-alone application carries every licence, and offers only source that lies beside it."""

import hashlib
import importlib
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

FFMPEG = b"libavutil license: LGPL version 2.1 or later\0FFmpeg version 7.1.2\0"


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Return the build script with a few parts, and with a folder in place of every server."""
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "packaging")
    bundle = importlib.import_module("bundle")
    (tmp_path / "libavutil.so.59").write_bytes(FFMPEG)
    names = ("libQt6Core.so.6", "libQt6Multimedia.so.6", "libqtiff.so", "libavutil.so.59")
    parts = [
        bundle.Part("PySide6_Addons", "6.9.1", frozenset(tmp_path / n for n in names), "LGPL", {}),
        bundle.Part("plain", "1.0", frozenset(), "MIT", {"LICENSE": b"Permission is granted"}),
    ]
    monkeypatch.setattr(bundle, "DIST_FOLDER", tmp_path / "dist")
    monkeypatch.setattr(bundle, "SOURCE_STORE", tmp_path / "store")
    monkeypatch.setattr(bundle, "bundled_files", lambda folder: set())
    state = SimpleNamespace(bundle=bundle, parts=parts, unowned=set())
    monkeypatch.setattr(bundle, "find_parts", lambda files: (state.parts, state.unowned))
    monkeypatch.setattr(bundle, "sys", SimpleNamespace(platform="linux", stderr=None))
    for server in ("QT_DOWNLOADS", "FFMPEG_DOWNLOADS"):
        monkeypatch.setattr(bundle.sources, server, (tmp_path / "server").as_uri())
    monkeypatch.setattr("PySide6.QtCore.qVersion", lambda: "6.9.1")
    state.licences = tmp_path / "dist/refminute/licenses"
    return state


def serve_archives(build, tmp_path):
    """Put a small archive at the address of each source, and return their paths."""
    (tmp_path / "tree/top/3rdparty").mkdir(parents=True)
    paths = []
    for source in build.bundle.sources.needed_sources(build.parts, "6.9.1"):
        (tmp_path / "tree/top/3rdparty/COPYING").write_text(source.name)
        path = tmp_path / "server" / source.url.partition("/server/")[2].removesuffix(".tar.xz")
        paths.append(Path(shutil.make_archive(path, "xztar", tmp_path / "tree", "top")))
    return paths


def test_the_sources_follow_from_the_bundled_files(build, tmp_path):
    (tmp_path / "libquadmath-82.so.0").write_bytes(b"libquadmath.so.0-8.5.0-26.el8.debug\0")
    plain = build.parts[1]
    parts = [
        *build.parts,
        replace(plain, name="antio", terms="LGPL-3.0-or-later"),
        replace(plain, name="lame", version="1:3.1-6", terms="License: LGPL-2+", is_debian=True),
        replace(plain, name="zlib", terms="IMPLIED WARRANTIES", is_debian=True),
        replace(plain, name="scipy", files=frozenset([tmp_path / "libquadmath-82.so.0"])),
    ]
    origins = {s.folder_name: s.origin for s in build.bundle.sources.needed_sources(parts, "6.9.2")}
    assert " ".join(origins) == (
        "antio-1.0 ffmpeg-7.1.2 lame-3.1-6 libquadmath-82 pyside-setup-6.9.1 qtbase-6.9.2 "
        "qtimageformats-6.9.2 qtmultimedia-6.9.2"
    )
    assert origins["lame-3.1-6"].endswith("lame=1:3.1-6")
    assert origins["libquadmath-82"].endswith("(8.5.0-26.el8)")
    assert origins["qtbase-6.9.2"].endswith(
        "6.9/6.9.2/submodules/qtbase-everywhere-src-6.9.2.tar.xz"
    )


def test_a_release_gets_the_archives_their_checksums_and_their_notices(build, tmp_path):
    archives = serve_archives(build, tmp_path)
    assert build.bundle.main(["--no-build", "--release"]) == 0
    folder = tmp_path / "dist/refminute-sources"
    checksums = (folder / "SHA256SUMS").read_text()
    for archive in archives:
        (copy,) = folder.rglob(archive.name)
        assert copy.read_bytes() == archive.read_bytes()
        digest = hashlib.sha256(archive.read_bytes()).hexdigest()
        assert f"{digest}  {copy.parent.name}/{copy.name}\n" in checksums
    assert checksums in (build.licences / "SOURCES.md").read_text()
    assert (build.licences / "qtbase-6.9.1/3rdparty-COPYING").read_text() == "qtbase"
    assert "Unicode, Inc." in (build.licences / "ICU.txt").read_text("utf-8")


def test_without_every_source_nothing_is_offered(build, tmp_path):
    ffmpeg, *_ = serve_archives(build, tmp_path)
    assert build.bundle.main(["--no-build"]) == 0
    assert not (tmp_path / "store").exists()
    ffmpeg.write_text("<html>Not found</html>")
    assert build.bundle.main(["--no-build", "--release"]) == 1
    warning = (build.licences / "SOURCES.md").read_text()
    assert "must not be passed on" in warning
    assert "ffmpeg-7.1.2" in warning and "qtbase" not in warning
    assert not (tmp_path / "dist/refminute-sources").exists()


@pytest.mark.parametrize("fault", ["nameless", "libstray.so", "libQt6Novel.so.6", "libavutil"])
def test_a_library_of_unknown_terms_stops_the_build(build, tmp_path, capsys, fault):
    qt, plain = build.parts
    if fault == "nameless":
        build.parts.append(replace(plain, name=fault, notices={}))
    elif fault == "libstray.so":
        build.unowned = {tmp_path / fault}
    elif fault == "libavutil":
        (tmp_path / "libavutil.so.59").write_bytes(FFMPEG.replace(b"LGPL", b"GPL"))
    else:
        build.parts[0] = replace(qt, files=frozenset([tmp_path / fault]))
    assert build.bundle.main(["--no-build"]) == 1
    assert fault in capsys.readouterr().out


def test_the_macos_application_holds_the_licences_and_is_signed_again(build, tmp_path, monkeypatch):
    inside = tmp_path / "dist/Refminute.app/Contents/Resources/licenses"
    signed = []

    def codesign(command, check):
        signed.append((command[0], command[-1].name, {path.name for path in inside.iterdir()}))

    build.bundle.sys.platform = "darwin"
    monkeypatch.setattr(build.bundle, "subprocess", SimpleNamespace(run=codesign))
    assert build.bundle.main(["--no-build"]) == 0
    ((program, application, names),) = signed
    assert (program, application) == ("codesign", "Refminute.app")
    assert {"SOURCES.md", "ICU.txt", "LGPL-3.txt", "LICENSE", "plain-1.0"} <= names
