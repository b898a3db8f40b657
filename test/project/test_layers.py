"""The layers depend one way: the command on the nodes, and both on the core."""

import ast
import re
from collections.abc import Iterator

import pytest
from checkout import ROOT

ROS = re.compile(
    r"respalloc|respalloc_ros|rclpy|launch(_\w+)?|ros2\w+|(ament|rosidl|tf|tf2)_\w+"
    r"|\w+_(msgs|srvs|interfaces)"
)


def imported_packages(source: str) -> Iterator[str]:
    """The top-level packages that `source` imports anywhere, by statement or by literal name."""
    for node in ast.walk(ast.parse(source)):
        names = []
        match node:
            case ast.Import():
                names = [alias.name for alias in node.names]
            case ast.ImportFrom(module=str(name), level=0):
                names = [name]
            case ast.Call(args=[ast.Constant(value=str(name)), *_]):
                if ast.unparse(node.func).endswith(("import_module", "__import__")):
                    names = [name]
        yield from (name.partition(".")[0] for name in names)


def imports_of(package: str) -> set[tuple[str, str]]:
    """(file, imported package) for every import in one of our packages."""
    found = {
        (path.relative_to(ROOT).as_posix(), name)
        for path in (ROOT / package).rglob("*.py")
        for name in imported_packages(path.read_text("utf-8"))
    }
    assert (ROOT / package / "__init__.py").exists()
    return found


def test_the_core_never_imports_ros():
    assert [
        (file, name) for file, name in imports_of("respalloc_core") if ROS.fullmatch(name)
    ] == []


@pytest.mark.parametrize("package", ["respalloc_core", "respalloc_ros"])
def test_nothing_imports_the_command(package):
    assert [file for file, name in imports_of(package) if name == "respalloc_cli"] == []


@pytest.mark.parametrize(
    ("source", "is_ros"),
    [
        ("import numpy, rclpy.node", True),
        ("def f():\n    from nav_msgs.msg import Odometry", True),
        ("from respalloc.msg import Grant", True),
        ("importlib.import_module('tf2_ros')", True),
        ("from respalloc_core import errors", False),
        ("from rosbags.rosbag2 import Writer", False),
    ],
)
def test_the_check_tells_ros_imports_from_others(source, is_ros):
    assert any(ROS.fullmatch(name) for name in imported_packages(source)) == is_ros
