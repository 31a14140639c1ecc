"""Sets up what the other scripts need, with nothing but Python: libraries, and packages in .venv.

SMA_VENV names another folder for the packages, and SMA_QT another Qt binding (pyside6).
"""

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = Path(os.environ.get("SMA_VENV", ROOT / ".venv")).absolute()
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LINUX = sys.platform == "linux"

# What Qt and OpenGL load on Linux, and the Debian or Ubuntu package that has it.
LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libGLX_mesa.so.0": "libglx-mesa0 libgl1-mesa-dri",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1 fonts-dejavu-core",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libSM.so.6": "libsm6",
}


def has_display():
    return not LINUX or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def run(*command, **options):
    """Run a command, and end with its exit code if it fails."""
    if code := subprocess.run([str(part) for part in command], check=False, **options).returncode:
        sys.exit(code)


def on_virtual_screen(*command):
    return ("xvfb-run", "-a", "-s", "-screen 0 1920x1200x24", *command) if LINUX else command


def prepare(*, extras="", virtual_screen=False):
    """Install whatever is missing."""
    if LINUX:
        missing = [package for library, package in LIBRARIES.items() if not loads(library)]
        if virtual_screen and not (shutil.which("xvfb-run") and shutil.which("xauth")):
            missing.append("xvfb xauth")
        install_system(" ".join(missing).split())
    if not (VENV / "ready").exists():
        python = suitable_python()
        if subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode:
            install_system([f"{Path(python).resolve().name}-venv"])
        run(python, "-m", "venv", VENV)
        (VENV / "ready").touch()
    wanted = ["-e", f"{ROOT}{extras}", f"napari[{os.environ.get('SMA_QT', 'pyqt6')}]"]
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + repr(wanted).encode())
    if not (stamp := VENV / f"installed-{digest.hexdigest()[:16]}").exists():
        print(f"Installing packages into {VENV}. This takes a few minutes, once.", flush=True)
        run(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *wanted)
        stamp.touch()


def loads(library):
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def suitable_python():
    others = (shutil.which(f"python3.{minor}") for minor in (13, 12, 11, 14))
    for python in filter(None, (sys.executable, *others)):
        check = [python, "-c", "import sys; sys.exit(sys.version_info < (3, 11))"]
        if subprocess.run(check, capture_output=True).returncode == 0:
            return python
    sys.exit("napari-sma needs Python 3.11 or later. Install it, and run this again.")


def install_system(packages):
    if not packages:
        return
    commands = [["apt-get", "update"], ["apt-get", "install", "-y", *packages]]
    if not shutil.which("apt-get"):
        sys.exit(
            f"Install your system's equivalents of these Debian packages: {' '.join(packages)}"
        )
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if sudo and (not shutil.which("sudo") or subprocess.run([*sudo, "true"]).returncode):
        line = " && ".join(f"sudo {shlex.join(command)}" for command in commands)
        sys.exit(f"System libraries are missing. Run this, and then try again:\n\n    {line}")
    print(f"Installing system packages: {' '.join(packages)}", flush=True)
    for command in commands:
        run(*sudo, "env", "DEBIAN_FRONTEND=noninteractive", *command, stdout=subprocess.DEVNULL)
