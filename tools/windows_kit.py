"""Make a folder that runs `pems` on an offline Windows laptop, with no installer or administrator.

Run it on any system that has a network and `uv` (pip install uv):

    python tools/windows_kit.py python-3.12.10-embed-amd64.zip -o pems-kit

The zip is the "Windows embeddable package (64-bit)" from python.org.
"""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST_PYTHON = (3, 11)
_AMD64 = b"PE\0\0\x64\x86"
_SCRIPTS = {
    "pems.cmd": '@"%~dp0python\\python.exe" -m pems %*\n',
    "Open pems.cmd": (
        "@echo off\n"
        'set "PATH=%~dp0;%PATH%"\n'
        'cd /d "%~dp0"\n'
        "mode con cols=100 lines=30\n"
        "cmd /k pems --help\n"
    ),
    "README.txt": (
        "Double-click 'Open pems.cmd'. Then try:\n\n"
        "    pems log --demo\n"
        "    pems process sample_runs\\simulated-3\n\n"
        "The manual starts at manual\\index.html.\n"
        "Keep this folder's path short, such as C:\\pems.\n"
        "USB serial adapters may need their maker's driver, which is not in this folder.\n"
    ),
}


class KitError(Exception):
    """Something that the user can put right."""


def make_kit(embeddable: Path, out: Path, extras: str) -> None:
    """The folder appears only when it is whole."""
    if out.exists():
        raise KitError(f"{out} is already there. Delete it, or choose another folder.")
    if find_spec("uv") is None:
        raise KitError("This needs uv, which can fetch packages for Windows. Run: pip install uv")
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
        kit = Path(scratch, "kit")
        version = unpack_python(embeddable, kit / "python")
        install_packages(kit / "site", version, extras)
        build_manual(kit / "manual", Path(scratch))
        for name in ("sample_runs", "examples"):
            shutil.copytree(ROOT / name, kit / name, ignore=shutil.ignore_patterns("*results"))
        for name, text in _SCRIPTS.items():
            (kit / name).write_text(text, encoding="ascii", newline="\r\n")
        kit.rename(out)


def unpack_python(embeddable: Path, folder: Path) -> str:
    """Returns its version, such as '3.12'."""
    wanted = 'Download the "Windows embeddable package (64-bit)" from python.org.'
    if not zipfile.is_zipfile(embeddable):
        raise KitError(f"{embeddable} is missing or is not a zip file. {wanted}")
    with zipfile.ZipFile(embeddable) as archive:
        names = archive.namelist()
        found = next(filter(None, (re.fullmatch(r"python(3)(\d+)\._pth", n) for n in names)), None)
        if found is None or "python.exe" not in names:
            raise KitError(f"{embeddable} is not an embeddable Python. {wanted}")
        if _AMD64 not in archive.read("python.exe")[:1024]:
            raise KitError(f"{embeddable} is for another processor. {wanted}")
        if (int(found[1]), int(found[2])) < OLDEST_PYTHON:
            raise KitError(f"{embeddable} is too old. pems needs Python 3.11 or later.")
        archive.extractall(folder)
    # This file is the whole search path, so no other Python on the laptop can interfere.
    paths = (f"python{found[1]}{found[2]}.zip", ".", "..\\site", "import site", "")
    (folder / found[0]).write_text("\n".join(paths), encoding="ascii", newline="\r\n")
    return f"{found[1]}.{found[2]}"


def install_packages(folder: Path, version: str, extras: str) -> None:
    """Not with pip, which would leave out the dependencies that only Windows has."""
    command = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable]
    command += ["--target", str(folder), "--python-platform", "windows", "--link-mode", "copy"]
    command += ["--python-version", version, f"pems[{extras}] @ {ROOT.as_uri()}"]
    if subprocess.run([*command, "--refresh-package", "pems"], check=False).returncode:
        raise KitError("The packages could not be fetched. Check the network and the lines above.")
    shutil.rmtree(folder / "bin", ignore_errors=True)  # launchers for this computer's Python
    for record in folder.glob("*.dist-info/direct_url.json"):  # holds this computer's paths
        record.unlink()


def build_manual(folder: Path, scratch: Path) -> None:
    """As a site. Its reference imports pems, so it needs an environment for this computer."""
    command = [sys.executable, "-m", "uv", "run", "--quiet", "--isolated", "--no-project"]
    for package in (str(ROOT), "sphinx", "myst-parser", "furo"):
        command += ["--with", package]
    command += ["--python", sys.executable, "--refresh-package", "pems", "sphinx-build", "-qW"]
    command += ["-d", str(scratch / "doctrees"), str(ROOT / "docs"), str(folder)]
    if subprocess.run(command, check=False).returncode:
        raise KitError("The manual could not be built. Check the network and the lines above.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("embeddable", type=Path, help="python.org's embeddable zip")
    parser.add_argument("-o", "--out", type=Path, default=Path("pems-kit"), help="a new folder")
    parser.add_argument("--extras", default="mdf", help="default: %(default)s")
    options = parser.parse_args()
    try:
        make_kit(options.embeddable, options.out.resolve(), options.extras)
    except KitError as error:
        parser.exit(2, f"Error: {error}\n")
    print(f"Copy {options.out} to the laptop, and double-click 'Open pems.cmd' in it.")


if __name__ == "__main__":
    main()
