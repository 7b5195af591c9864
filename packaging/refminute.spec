"""For PyInstaller. Use bundle.py, which first lays the package out under its import name."""

import re
import sys
from pathlib import Path

from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_data_files, collect_dynamic_libs, collect_submodules, copy_metadata

here = Path(SPECPATH)
staged = here.parent / "build" / "bundle" / "source"
icon = str(staged / "refminute" / "resources" / "icons" / "refminute.png")
ours = {
    ".".join(path.relative_to(staged).with_suffix("").parts).removesuffix(".__init__"): path
    for path in staged.glob("refminute/**/*.py")
}
with_kernels = [name for name, path in ours.items() if b"common.compiling import" in path.read_bytes()]
versioned = "antio curryreader lightgbm mne neo numba numpy pymatreader quantities refminute scikit-learn scipy yasa".split()

analysis = Analysis(
    [str(here / "launch.py")],
    pathex=[str(staged)],
    # Commands and measures are imported by name, and so is most of MNE.
    # LightGBM is named only inside YASA's stored classifier, and loads its library by path.
    hiddenimports=[
        *ours,
        *collect_submodules("mne", lambda name: ".tests" not in name),
        *("lightgbm", "lightgbm.sklearn", "sklearn.preprocessing._label"),
        *("antio", "antio.libeep.pyeep", "curryreader", "neo.rawio.micromedrawio"),
    ],
    binaries=collect_dynamic_libs("lightgbm"),
    datas=[
        (str(staged / "refminute" / "resources"), "refminute/resources"),
        # MNE's lazy loader reads its .pyi files.
        *collect_data_files("mne", includes=["**/*.pyi", "**/*.jinja", "**/*.txt", "**/*.csv"]),
        *collect_data_files("qtawesome", includes=["fonts/materialdesignicons6*"]),
        # Only the classifier for one EEG channel is used.
        *collect_data_files("yasa", includes=["classifiers/clf_eeg_lgb_*.joblib"]),
        *collect_data_files("lspopt"),
        *collect_data_files("lightgbm", includes=["VERSION.txt"]),
        # These read their own version, or have it read by one of our caches.
        *(entry for name in versioned for entry in copy_metadata(name)),
    ],
    # readline is under the GPL; the others are tools of the build or optional extras.
    excludes=["readline", "tkinter", "pytest", "mypy", "IPython", "distributed", "dask", "mne_qt_browser", "qtawesome", "PyEMD", "hypothesis", "coverage", "pyedflib", "qdarkstyle", "darkdetect"],
    # Our caches read our source, and the bytecode in the archive spares compiling it at launch.
    # numba caches only a kernel that was loaded from its source file. antio is under the LGPL, so
    # it must be possible to replace it.
    module_collection_mode={"refminute": "pyz+py", **dict.fromkeys(with_kernels, "py"), "antio": "py", "antropy": "py"},
)
# PySide6-Addons also holds parts of Qt that are under the GPL alone. None is used. Nor are the
# plugins for GTK and for PDF images, which would bring dozens of libraries with their own terms.
unwanted = re.compile("virtualkeyboard|qt6?(datavisualization|charts|graphs|quick3d)|qgtk3|qpdf|qt6?pdf", re.IGNORECASE)


def linked_by(entries):
    """Return the names of the libraries that these files link to. On Linux that is at any depth."""
    return {Path(name).name for _, path, kind in entries if kind != "SYMLINK" for name, _ in get_imports(path)}


orphans = set()
if sys.platform == "linux":
    suspects = linked_by(entry for entry in analysis.binaries if unwanted.search(entry[0]))
    others = (entry for entry in analysis.binaries if not unwanted.search(entry[0]) and Path(entry[0]).name not in suspects)
    orphans = suspects - linked_by(others)
analysis.binaries, analysis.datas = (
    [entry for entry in table if not unwanted.search(entry[0]) and Path(entry[0]).name not in orphans]
    for table in (analysis.binaries, analysis.datas)
)
archive = PYZ(analysis.pure)
# Windows needs one program with a console for the commands and one without for the window.
programs = [
    EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=None if sys.platform == "linux" else icon)
    for name, console in [("refminute", True), *([("refminute-window", False)] if sys.platform == "win32" else [])]
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="refminute")
if sys.platform == "darwin":
    BUNDLE(folder, name="Refminute.app", icon=icon, info_plist={"LSBackgroundOnly": False})
