"""Build for pip: the Python packages and, where ROS 2 has wheels, the ament package too.

colcon does not use this file; it runs CMakeLists.txt itself.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar
from xml.etree import ElementTree

from packaging.markers import Marker
from setuptools import Command, Distribution, setup

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parent
GROUPS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["dependency-groups"]
VERSION = ElementTree.parse(ROOT / "package.xml").findtext("version")
ROS_HAS_WHEELS = (
    "sys_platform == 'linux' and platform_machine == 'x86_64'"
    " and implementation_name == 'cpython' and python_version < '3.15'"
)
CORE_ONLY = os.environ.get("RESPALLOC_CORE_ONLY", "") not in ("", "0")


class RosDistribution(Distribution):
    """A platform wheel whose data files, compiled messages among them, come from CMake."""

    def has_ext_modules(self) -> bool:
        return True

    def has_data_files(self) -> bool:
        return True

    # The name under which an editable install asks the same question.
    has_data = has_data_files


class InstallAmentPackage(Command):
    """Run CMake and put what it installs under the environment's prefix."""

    user_options: ClassVar[list[Any]] = []
    install_dir: str | None

    def initialize_options(self) -> None:
        self.install_dir = None
        self.outputs: list[str] = []

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"))

    def get_outputs(self) -> list[str]:
        return self.outputs

    def run(self) -> None:
        assert self.install_dir is not None
        # Never reuse a CMake cache: it points into a build environment that pip has deleted.
        with tempfile.TemporaryDirectory(prefix="respalloc-") as scratch:
            staged = Path(scratch, "install")
            run_cmake(Path(scratch, "build"), staged)
            shutil.copytree(
                staged,
                self.install_dir,
                # ament's egg-info would pass for a second distribution named respalloc.
                ignore=shutil.ignore_patterns("*.egg-info", "__pycache__"),
                copy_function=lambda src, dst: self.outputs.append(shutil.copy(src, dst)),
                dirs_exist_ok=True,
            )


def ros_prefix() -> Path:
    """The prefix that holds the ROS 2 wheels, which in an isolated build is not sys.prefix."""
    spec = find_spec("ament_package")
    if spec is None or spec.origin is None:
        raise SystemExit(
            "respalloc: the ROS 2 build tools are missing. Build with isolation, or first run "
            "`pip install --group ros-build`."
        )
    return Path(spec.origin).parents[4]


def run_cmake(build: Path, prefix: Path) -> None:
    """Configure and compile in `build`, and install to `prefix`."""
    if not shutil.which(os.environ.get("CXX", "c++").split()[0]):
        raise SystemExit(
            "respalloc: the ROS 2 messages need a C++ compiler (Debian and Ubuntu: "
            "build-essential). Set RESPALLOC_CORE_ONLY=1 to install without ROS 2."
        )
    ros = str(ros_prefix())
    env = {**os.environ, "AMENT_PREFIX_PATH": ros, "CMAKE_PREFIX_PATH": ros}
    options = {
        "BUILD_TESTING": "OFF",
        "CMAKE_BUILD_TYPE": "Release",
        "CMAKE_INSTALL_PREFIX": prefix,
        "Python3_EXECUTABLE": sys.executable,
        "RESPALLOC_WHEEL": "ON",
    }
    defines = [f"-D{name}={value}" for name, value in options.items()]
    for arguments in (
        ["-S", str(ROOT), "-B", str(build), "-G", "Ninja", *defines],
        ["--build", str(build)],
        ["--install", str(build), "--strip"],
    ):
        subprocess.run(["cmake", *arguments], env=env, check=True)


requirements = list(GROUPS["core"])
if not CORE_ONLY:
    requirements += [f"{requirement}; {ROS_HAS_WHEELS}" for requirement in GROUPS["ros"]]

if CORE_ONLY or not Marker(ROS_HAS_WHEELS).evaluate():
    setup(version=VERSION, install_requires=requirements)
else:
    setup(
        version=VERSION,
        install_requires=requirements,
        setup_requires=GROUPS["ros-build"],
        distclass=RosDistribution,
        cmdclass={"install_data": InstallAmentPackage},
    )
