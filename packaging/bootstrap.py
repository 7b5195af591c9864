"""Set Refminute up in this checkout's .venv, then run it or its tests.

python3 packaging/bootstrap.py demo                  open the window on the synthetic demo
python3 packaging/bootstrap.py test [pytest args]    run the tests
python3 packaging/bootstrap.py install               only install
"""

# Standard library only, and no syntax newer than Python 3.7: an old Python must get as far as
# the message that it is too old.
from __future__ import annotations

import ctypes
import hashlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MIN_PYTHON = (3, 11)
# Our own choice: the tests use no more processes than this, since each needs its own memory.
MAX_TEST_PROCESSES = 4

# PySide6 links to these libraries but does not ship them. Each is given with its Debian package.
# The packages' own dependencies bring the rest. Qt needs these even offscreen:
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libbrotlidec.so.1": "libbrotli1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgssapi_krb5.so.2": "libgssapi-krb5-2",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libzstd.so.1": "libzstd1",
    # For video.
    "libXext.so.6": "libxext6",
    "libXrandr.so.2": "libxrandr2",
    "libbz2.so.1": "libbz2-1.0",
    "libdrm.so.2": "libdrm2",
    "libpulse.so.0": "libpulse0",
    "libva-drm.so.2": "libva-drm2",
    "libva.so.2": "libva2",
}
# And these for a window on the xcb platform:
WINDOW_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-glx.so.0": "libxcb-glx0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


class SetupError(Exception):
    """Set-up cannot go on. The message says what to do."""


def print_message(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def run(*command: object, quiet: bool = False) -> int:
    """Run a command in the checkout and return its exit code."""
    output = subprocess.DEVNULL if quiet else None
    try:
        return subprocess.call(list(map(str, command)), cwd=ROOT, stdout=output, stderr=output)
    except OSError as error:
        if not quiet:
            print_message(str(error))
        return 127


def loads(library: str) -> bool:
    """Return whether the system can load a shared library."""
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def root_prefix() -> list[str] | None:
    """Return what to put before a command to run it as root, or None if that is not allowed."""
    if os.geteuid() == 0:
        return []
    # sudo may ask for a password only where someone is there to type it.
    if run("sudo", "-n", "true", quiet=True) == 0 or (
        sys.stdin.isatty() and shutil.which("sudo") and run("sudo", "-v") == 0
    ):
        return ["sudo"]
    return None


def current_package_names(packages: list[str]) -> list[str]:
    """Return the packages' names on this system. Debian 13 and Ubuntu 24.04 added `t64` to some."""
    return [
        f"{name}t64" if run("apt-cache", "show", f"{name}t64", quiet=True) == 0 else name
        for name in packages
    ]


def apt_install(packages: list[str]) -> None:
    """Install Debian packages, or raise SetupError with the command for an administrator."""
    print_message("System packages are needed: " + " ".join(packages))
    install = ["apt-get", "install", "-y", "--no-install-recommends"]
    prefix = root_prefix()
    if prefix is not None:
        # A failure is ignored: one dead source causes it, yet the rest may serve.
        run(*prefix, "apt-get", "update")
        unattended = ["env", "DEBIAN_FRONTEND=noninteractive"]
        if run(*prefix, *unattended, *install, *current_package_names(packages)) == 0:
            return
    sudo = "sudo " if os.geteuid() != 0 and shutil.which("sudo") else ""
    command = " ".join(map(shlex.quote, install + current_package_names(packages)))
    raise SetupError(
        "They could not be installed from here. Run this with administrator rights, then retry:\n"
        f"\n    {sudo}apt-get update && {sudo}{command}\n"
    )


def ensure_openmp() -> None:
    """Install the library that YASA's classifier needs. All else works without it."""
    if sys.platform != "linux" or loads("libgomp.so.1"):
        return
    try:
        if not shutil.which("apt-get"):
            raise SetupError("Install libgomp.so.1 with your package manager.")
        apt_install(["libgomp1"])
    except SetupError as error:
        print_message(f"{error}\nGoing on, as only sleep staging needs it.")


def ensure_qt_libraries(*, window: bool) -> None:
    """Install the system libraries that Qt lacks. Those for X11 are required only with `window`."""
    if sys.platform != "linux":
        return
    packages = {**QT_LIBRARIES, **WINDOW_LIBRARIES}
    missing = [library for library in packages if not loads(library)]
    if not missing:
        return
    try:
        if not shutil.which("apt-get"):
            raise SetupError(
                "Qt needs these libraries; install them with your package manager: "
                + " ".join(missing)
            )
        apt_install([packages[library] for library in missing])
    except SetupError as error:
        if window or any(library in QT_LIBRARIES for library in missing):
            raise
        print_message(f"{error}\nGoing on, as only a window on X11 needs them.")


def venv_program(name: str) -> Path:
    if sys.platform == "win32":
        return ROOT / ".venv" / "Scripts" / f"{name}.exe"
    return ROOT / ".venv" / "bin" / name


def has_module(name: str) -> bool:
    return importlib.util.find_spec(name) is not None


def create_venv() -> None:
    print_message("Creating .venv")
    venv = [sys.executable, "-m", "venv", "--clear", ROOT / ".venv"]
    # Debian ships ensurepip apart from Python. Any recent pip can stand in, with no need for root.
    if not has_module("ensurepip"):
        install_pip = [
            sys.executable,
            "-m",
            "pip",
            "--python",
            venv_program("python"),
            "install",
            "pip",
        ]
        if has_module("pip") and run(*venv, "--without-pip") == 0 and run(*install_pip) == 0:
            return
        if shutil.which("apt-get"):
            apt_install([f"python{sys.version_info[0]}.{sys.version_info[1]}-venv"])
    if run(*venv) != 0:
        raise SetupError(
            f"{ROOT / '.venv'} could not be created. Check that the folder is writable and that "
            "this Python has its venv and ensurepip modules."
        )


def ensure_installed(*, dev: bool) -> None:
    """Create .venv and install Refminute into it, unless its stamp shows that this is done."""
    python = venv_program("python")
    stamp = ROOT / ".venv" / "refminute-installed"
    # The path counts too: an editable install does not survive a move of the checkout.
    digest = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    usability_check = f"import pip, sys; sys.exit(sys.version_info < {MIN_PYTHON})"
    if run(python, "-c", usability_check, quiet=True) != 0:
        create_venv()
    wanted_stamp = f"{digest} dev" if dev else digest
    if stamp.is_file() and stamp.read_text().startswith(wanted_stamp):
        return
    print_message(
        "Installing Refminute and its libraries into .venv; the first time takes a few minutes"
    )
    target = ".[dev]" if dev else "."
    if run(python, "-m", "pip", "install", "--disable-pip-version-check", "-e", target) != 0:
        raise SetupError("pip could not install Refminute; its reason is above. Fix it and retry.")
    stamp.write_text(wanted_stamp)
    print_message("Compiling, so that the first analysis need not wait; this takes up to a minute")
    # pip leaves an editable package without bytecode. Neither step is needed for Refminute to work.
    run(python, "-m", "compileall", "-q", "app", "core", "resources", quiet=True)
    if run(python, "-m", "refminute.core.jobs.precompiling", quiet=True) != 0:
        print_message("That failed, so the first analysis will compile what it needs.")


def main(arguments: list[str]) -> int:
    if sys.version_info < MIN_PYTHON:
        print_message(
            f"Refminute needs Python 3.11 or later; this is {sys.version_info[0]}."
            f"{sys.version_info[1]}. Install a newer Python and run this command with it."
        )
        return 1
    action = arguments[0] if arguments else ""
    extra_arguments = arguments[1:]
    if action not in ("demo", "test", "install") or (action == "install" and extra_arguments):
        print_message(__doc__)
        return 0 if action in ("-h", "--help") else 2
    try:
        ensure_qt_libraries(window=action == "demo" and "WAYLAND_DISPLAY" not in os.environ)
        ensure_openmp()
        ensure_installed(dev=action == "test")
    except SetupError as error:
        print_message(str(error))
        return 1
    if action == "demo":
        return run(venv_program("refminute"), "--demo", *extra_arguments)
    if action == "test":
        processes = min(os.cpu_count() or 1, MAX_TEST_PROCESSES)
        # The user's arguments come last, so that their own -n wins.
        return run(venv_program("python"), "-m", "pytest", "-n", processes, *extra_arguments)
    print_message(f"Installed. Start it with {venv_program('refminute')}")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
