"""Install the package as a user would, and run it away from the checkout.

Wheels are built from the sdist, so they test both. The routes that compile the messages or the
kernels again are left to `make test-install`.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from importlib.util import find_spec

import pytest
from checkout import ROOT

from respalloc_core.kernels.jit import FIRST_USE

pytestmark = pytest.mark.install
slow = pytest.mark.skipif(
    not os.environ.get("RESPALLOC_TEST_ALL_INSTALLS"), reason="slow: `make test-install` runs it"
)
needs_ros = pytest.mark.skipif(
    not find_spec("ros_wheels_bootstrapper"), reason="the ROS 2 wheels are not installed here"
)

PACKAGES = ("respalloc_cli", "respalloc_core", "respalloc_ros")
AMENT_FOLDERS = ("cmake", "config", "launch", "msg", "resource")
NODES = ("coordinator", "filter", "plant", "recorder", "viewer", "watchdog")
PRODUCTS = ("__pycache__", "*.egg-info", "*.nb[ci]")
CORE_ONLY = {"RESPALLOC_CORE_ONLY": "1"}
TEST_TOOLS = ("hypothesis", "mcap", "mcap-ros2-support", "mujoco", "pytest", "rosbags")
# Between them, these use every dependency, and every solver.
ON_THE_FLOORS = """
    barriers cli maps models stages test_safety_filter.py protocol/test_protocol.py
    report/test_report.py scenario/test_map_file.py traffic/test_order.py traffic/test_routes.py
    world/test_ragged.py
"""
# With these a child would load this environment's packages and libraries in place of its own.
INHERITED = (
    "_ROS_WHEELS_BOOTSTRAP_COMPLETE",
    "AMENT_PREFIX_PATH",
    "CMAKE_PREFIX_PATH",
    "COLCON_PREFIX_PATH",
    "LD_LIBRARY_PATH",
    "PYTHONPATH",
    "RESPALLOC_CORE_ONLY",
    "VIRTUAL_ENV",
)
ROUND_TRIP = """
import sys
from ament_index_python import get_package_share_directory
from rclpy.serialization import deserialize_message, serialize_message
import respalloc.msg

for name in sys.argv[1:]:
    kind = getattr(respalloc.msg, name)
    assert deserialize_message(serialize_message(kind()), kind) == kind()
print(get_package_share_directory("respalloc"))
"""


def run(*command, cwd, env=None, status=0):
    """Run a command in a clean environment, check its exit status and return all it printed."""
    clean = {name: value for name, value in os.environ.items() if name not in INHERITED}
    clean |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "60", **(env or {})}
    done = subprocess.run(
        command, cwd=cwd, env=clean, capture_output=True, text=True, timeout=7200, check=False
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def files_in(root, *folders):
    """The source files in some folders, as paths from `root`."""
    paths = (path.relative_to(root) for folder in folders for path in (root / folder).rglob("*"))
    return {
        path.as_posix()
        for path in paths
        if (root / path).is_file() and "__pycache__" not in path.parts
    }


def build_wheel(source, folder, *, prefix=(), env=None):
    pip = (*prefix, sys.executable, "-m", "pip")
    run(*pip, "wheel", "--no-deps", "-w", folder, source, cwd=folder, env=env)
    (wheel,) = folder.glob("*.whl")
    return wheel


def install(folder, *requirements, python=sys.executable):
    """Make a virtual environment in `folder` that holds `requirements`, and return its prefix."""
    venv = folder / "venv"
    run(python, "-m", "venv", "--without-pip", venv, cwd=folder)
    pip = (sys.executable, "-m", "pip", "--python", venv / "bin/python")
    run(*pip, "install", "--no-compile", *requirements, cwd=folder)
    return venv


def check_layout(source, prefix, python, cwd):
    """The messages work, and the ament index leads to the launch and config files."""
    messages = [path.stem for path in (source / "msg").glob("*.msg")]
    share = prefix / "share/respalloc"
    assert messages
    assert run(*python, "-c", ROUND_TRIP, *messages, cwd=cwd).strip() == str(share)
    assert files_in(share, "config", "launch") == files_in(source, "config", "launch")
    assert [node for node in NODES if not os.access(prefix / "lib/respalloc" / node, os.X_OK)] == []


def check_swarm(respalloc, cwd):
    printed = run(*respalloc, "swarm", "head_on", "--out", "run", cwd=cwd)
    summary = json.loads((cwd / "run/summary.json").read_text())
    assert (summary["arrived"], summary["collisions"]) == (1, 0)
    return printed


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the checkout, so that builds leave nothing in it and take nothing stale from it."""
    copy = tmp_path_factory.mktemp("source")
    for folder in (*PACKAGES, *AMENT_FOLDERS):
        if (ROOT / folder).exists():
            shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns(*PRODUCTS))
    for path in ROOT.iterdir():
        if path.is_file() and not path.name.startswith("."):
            shutil.copy(path, copy)
    return copy


@pytest.fixture(scope="module")
def sdist(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    # An sdist holds the same files either way, and this spares installing the ROS 2 build tools.
    run(sys.executable, "-m", "build", "--sdist", "-o", folder, source, cwd=folder, env=CORE_ONLY)
    (archive,) = folder.glob("*.tar.gz")
    return archive


@pytest.fixture(scope="module")
def venv(sdist, tmp_path_factory):
    folder = tmp_path_factory.mktemp("with space")
    yield install(folder, build_wheel(sdist, folder))
    shutil.rmtree(folder)


def test_sdist_holds_all_that_a_build_reads(source, sdist):
    with tarfile.open(sdist) as archive:
        files = {name.partition("/")[2] for name in archive.getnames()}
    needed = files_in(source, *PACKAGES, *AMENT_FOLDERS)
    needed |= {"CMakeLists.txt", "package.xml", "pyproject.toml", "setup.py"}
    assert needed - files == set()


@slow
@needs_ros
def test_wheel_holds_the_whole_ament_package(source, venv, tmp_path):
    check_layout(source, venv, [venv / "bin/python"], tmp_path)
    (site_packages,) = venv.glob("lib/python3*/site-packages")
    assert files_in(site_packages, *PACKAGES) == files_in(source, *PACKAGES)
    assert "usage: respalloc" in run(venv / "bin/respalloc", "--help", cwd=tmp_path)


@slow
@needs_ros
@pytest.mark.ros
def test_wheel_runs_a_swarm(venv, tmp_path):
    check_swarm([venv / "bin/respalloc"], tmp_path)


@slow
@needs_ros
def test_node_executables_find_their_interpreter(venv, tmp_path):
    """With no Python on PATH, an executable runs the module of its own environment."""
    decoy = tmp_path / "respalloc_ros"
    decoy.mkdir()
    (decoy / "__init__.py").touch()
    (decoy / "__main__.py").write_text("import sys\ndef main(argv): print(sys.prefix, *argv)")
    env = {"PATH": "/nowhere", "PYTHONPATH": str(tmp_path)}
    for node in NODES:
        printed = run(venv / "lib/respalloc" / node, "--ros-args", cwd=tmp_path, env=env)
        assert printed.strip() == f"{venv} {node} --ros-args"


@pytest.mark.skipif(not shutil.which("setarch"), reason="takes setarch to pose as another CPU")
@needs_ros
def test_another_cpu_gets_the_core_with_no_compiler_or_cmake(source, sdist, tmp_path):
    setarch = (shutil.which("setarch"), "i686")
    wheel = build_wheel(sdist, tmp_path, prefix=setarch, env={"PATH": "/nowhere"})
    assert wheel.name.endswith("-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        files = {name for name in archive.namelist() if ".dist-info/" not in name}
        (metadata,) = (name for name in archive.namelist() if name.endswith("/METADATA"))
        lines = archive.read(metadata).decode().splitlines()
    assert files == files_in(source, *PACKAGES)
    ros = [line for line in lines if line.startswith("Requires-Dist: ros-")]
    assert ros
    assert all('platform_machine == "x86_64"' in line for line in ros)


@slow
def test_core_alone_simulates_and_swarm_names_what_is_missing(sdist, tmp_path):
    venv = install(tmp_path, build_wheel(sdist, tmp_path, env={**CORE_ONLY, "PATH": "/nowhere"}))
    assert not list(venv.glob("lib/python3*/site-packages/rclpy"))
    respalloc = venv / "bin/respalloc"
    run(respalloc, "simulate", "head_on", "--out", "simulated", cwd=tmp_path)
    printed = run(respalloc, "swarm", "head_on", "--out", "run", cwd=tmp_path, status=2)
    assert "ROS 2" in printed
    assert "Traceback" not in printed


@slow
@needs_ros
@pytest.mark.ros
def test_git_url(source, tmp_path):
    repository = shutil.copytree(source, tmp_path / "git", ignore=shutil.ignore_patterns(*PRODUCTS))
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *arguments, cwd=repository)
    venv = install(tmp_path, f"git+{repository.as_uri()}")
    check_layout(source, venv, [venv / "bin/python"], tmp_path)
    check_swarm([venv / "bin/respalloc"], tmp_path)


def underlay_with(source, folder, *groups):
    """ROS 2, colcon and our dependencies from PyPI, standing in for a system ROS 2."""
    wanted = [f"--group={source}/pyproject.toml:{name}" for name in ("colcon", *groups)]
    return install(folder, "colcon-common-extensions", *wanted, *TEST_TOOLS)


def colcon_build(source, underlay, folder, *options):
    """Build in `folder`, and return the words that run a command with the result sourced."""
    shutil.copytree(source, folder / "src/respalloc")
    env = {
        "AMENT_PREFIX_PATH": str(underlay),
        "CMAKE_PREFIX_PATH": str(underlay),
        "PATH": f"{underlay}/bin:{os.environ['PATH']}",
    }
    run("colcon", "build", "--base-paths", "src", *options, cwd=folder, env=env)
    # The underlay is not on PATH from here on: the scripts must know their interpreter.
    return ["sh", "-c", '. "$0" && exec "$@"', folder / "install/setup.sh"]


def run_tests(pytest_command, *selection, env=None):
    """Run some of this checkout's tests on another installation. Returns how many passed."""
    options = "-q", "-p", "no:cacheprovider", "-W", "ignore"
    printed = run(*pytest_command, *options, *selection, cwd=ROOT, env=env)
    print(printed)
    return int(re.search(r"(\d+) passed", printed)[1])


@pytest.fixture(scope="module")
def underlay(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("underlay")
    yield underlay_with(source, folder, "ros", "ros-build")
    shutil.rmtree(folder)


@slow
@needs_ros
@pytest.mark.ros
@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copied", "linked"])
def test_colcon(source, underlay, tmp_path, options):
    sourced = colcon_build(source, underlay, tmp_path, *options)
    prefix = tmp_path / "install/respalloc"
    check_layout(source, prefix, [*sourced, underlay / "bin/python"], tmp_path)
    (site_packages,) = prefix.glob("lib/python3*/site-packages")
    assert run(*sourced, "respalloc", "--help", cwd=tmp_path).startswith("usage: respalloc")
    installed = [path for path in files_in(source, *PACKAGES) if (site_packages / path).is_file()]
    assert set(installed) == files_in(source, *PACKAGES)
    noted = prefix / "share/ament_index/resource_index/python_interpreter/respalloc"
    assert noted.read_text().startswith(f"{underlay}/bin/python")
    as_another_user = "env", f"XDG_CACHE_HOME={tmp_path / 'cache'}"
    assert FIRST_USE not in check_swarm([*as_another_user, *sourced, "respalloc"], tmp_path)


@slow
@needs_ros
@pytest.mark.ros
def test_the_ros_tests_pass_on_jazzy(source, tmp_path):
    jazzy = underlay_with(source, tmp_path, "jazzy")
    sourced = colcon_build(source, jazzy, tmp_path)
    assert list(jazzy.glob("lib/python3*/site-packages/ros_rclpy-7.*"))
    env = {"AMENT_PREFIX_PATH": str(jazzy)}
    assert run_tests([*sourced, jazzy / "bin/pytest"], "-m", "ros and not install", env=env) > 50


def floors():
    """The core's requirements, each pinned to its floor."""
    core = re.search(r"^core = (\[.*?\])", (ROOT / "pyproject.toml").read_text(), re.M | re.S)
    return [requirement.replace(">=", "==") for requirement in re.findall('"(.+)"', core[1])]


def test_every_dependency_has_a_floor():
    assert len(floors()) > 10
    assert [pin for pin in floors() if not re.fullmatch(r"\w+==[\d.]+", pin)] == []


@slow
def test_the_oldest_python_and_dependencies(sdist, tmp_path):
    where = "python3.10", "-c", "import sys; print(sys.executable)"
    try:
        python = run(*where, cwd=tmp_path, env={"PYENV_VERSION": "3.10"}).strip()
    except (OSError, AssertionError):
        pytest.skip("python3.10 is not on PATH")
    wheel = build_wheel(sdist, tmp_path, env=CORE_ONLY)
    venv = install(tmp_path, wheel, *floors(), "pytest", "hypothesis", python=python)
    run(venv / "bin/respalloc", "compile", cwd=tmp_path)
    selection = (f"test/{part}" for part in ON_THE_FLOORS.split())
    assert run_tests([venv / "bin/pytest"], *selection) > 200
