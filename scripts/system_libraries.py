"""Makes sure of what pip cannot install: a C compiler, Python's headers, and the libraries of Gmsh and VTK.

Installs them where it may, and otherwise prints the command.
"""

import ctypes
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

# Each library with its package on Debian and on Fedora.
FOR_GMSH = {
    "libGLU.so.1": ("libglu1-mesa", "mesa-libGLU"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libOpenGL.so.0": ("libopengl0", "libglvnd-opengl"),
    "libXrender.so.1": ("libxrender1", "libXrender"),
    "libXcursor.so.1": ("libxcursor1", "libXcursor"),
    "libXft.so.2": ("libxft2", "libXft"),
    "libXinerama.so.1": ("libxinerama1", "libXinerama"),
    "libgomp.so.1": ("libgomp1", "libgomp"),
}
FOR_PICTURES = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libEGL_mesa.so.0": ("libegl-mesa0 libgl1-mesa-dri", "mesa-libEGL mesa-dri-drivers"),
}


def absent(libraries: dict[str, tuple[str, str]]) -> list[tuple[str, str]]:
    packages = []
    for library, names in libraries.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            packages.append(names)
    return packages


def essential() -> list[tuple[str, str]]:
    packages = absent(FOR_GMSH)
    if not shutil.which(os.environ.get("CC", sysconfig.get_config_var("CC")).split()[0]):
        packages.append(("gcc libc6-dev", "gcc"))
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        version = sysconfig.get_python_version()
        packages.append((f"python{version}-dev", f"python{version}-devel"))
    return packages


def commands_for(packages: list[tuple[str, str]]) -> list[list[str]]:
    debian, fedora = (" ".join(names).split() for names in zip(*packages, strict=True))
    if shutil.which("dnf") and not shutil.which("apt-get"):
        return [["dnf", "install", "-y", *fedora]]
    return [["apt-get", "update", "-qq"], ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *debian]]


def main() -> int:
    packages = essential() + absent(FOR_PICTURES)
    if not packages:
        return 0
    commands = commands_for(packages)
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if all(shutil.which(program) for program in (*sudo[:1], commands[0][0])):
        for command in commands:
            print(" ".join(sudo + command), flush=True)
            subprocess.run(sudo + command, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"}, check=False)
    if essential() or absent(FOR_PICTURES):
        what = "condrad needs system packages" if essential() else "Pictures of fields need system packages"
        print(f"{what}. Run:\n    {' && '.join('sudo ' + ' '.join(line) for line in commands)}", file=sys.stderr)
    return int(bool(essential()))


if __name__ == "__main__":
    sys.exit(main())
