"""Imports go one way, and what a barrier or a model is stays in its own file."""

import ast
import re
from graphlib import TopologicalSorter

import pytest
from checkout import ROOT

from respalloc_core.method import BARRIERS, Method
from respalloc_core.models.registry import MODELS

ROS = re.compile(
    r"respalloc|respalloc_ros|rclpy|launch(_\w+)?|ros2\w+|(ament|rosidl|tf|tf2)_\w+"
    r"|\w+_(msgs|srvs|interfaces)"
)


# From the bottom up. A module may import from its own layer and from the lines above it here.
LAYERS = """
    core.errors core.arrays core.thresholds
    core.dynamics
    core.kernels
    core.world core.models
    core.fleet core.maps
    core.stages
    core.barriers
    core.method
    core.pipeline
    core.safety_filter core.scenario
    core.traffic core.runs core.convert
    core.preflight core.protocol core.report
    core.protocol.robot core.protocol.coordinator
    core.sim core.doctor
    core.bench
    core
    ros.transport ros.launcher
    ros.runtime
    ros.rviz
    ros.nodes ros.doctor
    ros
    cli
"""
HEIGHT = {
    f"respalloc_{layer}": height
    for height, line in enumerate(LAYERS.splitlines())
    for layer in line.split()
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("respalloc_core", "respalloc_ros", "respalloc_cli")
    for path in (ROOT / package).rglob("*.py")
}


def imports_in(source):
    """All that `source` imports: at the top, in functions, for typing, or by a literal name."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import():
                yield from (alias.name for alias in node.names)
            case ast.ImportFrom(module=module, level=level):
                assert level == 0, "imports are absolute"
                whole = (f"{module}.{alias.name}" for alias in node.names)
                yield from (name if name in MODULES else module for name in whole)
            case ast.Call(args=[ast.Constant(value=str(name)), *_]):
                if ast.unparse(node.func).endswith(("import_module", "__import__")):
                    yield name


IMPORTS = {module: set(imports_in(path.read_text("utf-8"))) for module, path in MODULES.items()}
OWN_IMPORTS = {module: imported & MODULES.keys() for module, imported in IMPORTS.items()}


def layer_of(module):
    return max((layer for layer in HEIGHT if f"{module}.".startswith(f"{layer}.")), key=len)


def is_ros(name):
    return bool(ROS.fullmatch(name.partition(".")[0]))


def test_every_part_of_a_package_has_its_place_in_the_order():
    assert HEIGHT.keys() <= MODULES.keys()
    unplaced = [name for name in MODULES if layer_of(name) in ("respalloc_core", "respalloc_ros")]
    assert sorted(unplaced) == ["respalloc_core", "respalloc_ros", "respalloc_ros.__main__"]


def test_a_layer_imports_only_lower_ones():
    upward = [
        (module, name)
        for module, imported in OWN_IMPORTS.items()
        for name in imported
        if layer_of(name) != layer_of(module) and HEIGHT[layer_of(name)] >= HEIGHT[layer_of(module)]
    ]
    assert upward == []


def test_no_imports_form_a_cycle():
    """The sorter raises an error that names any cycle."""
    assert set(TopologicalSorter(OWN_IMPORTS).static_order()) == MODULES.keys()


def test_the_core_never_imports_ros():
    core = {module: names for module, names in IMPORTS.items() if "respalloc_core" in module}
    assert [(module, name) for module in core for name in core[module] if is_ros(name)] == []


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("import numpy, rclpy.node", True),
        ("def f():\n    from nav_msgs.msg import Odometry", True),
        ("if TYPE_CHECKING:\n    from respalloc.msg import Grant", True),
        ("importlib.import_module('tf2_ros')", True),
        ("from respalloc_core import errors", False),
        ("from rosbags.rosbag2 import Writer", False),
    ],
)
def test_the_check_tells_ros_imports_from_others(source, expected):
    assert any(map(is_ros, imports_in(source))) == expected


def test_every_folder_of_tests_mirrors_one_of_the_source():
    folders = {path.parent.relative_to(ROOT / "test") for path in ROOT.glob("test/**/test_*.py")}
    names = {".".join(folder.parts) for folder in folders} - {"project", "promises"}
    mirrored = {name.removeprefix("respalloc_").removeprefix("core.") for name in MODULES}
    assert names <= mirrored | {""}


def names_tested_in(source):
    """The strings that `source` compares, or matches, with anything but a goal pattern."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Compare | ast.MatchValue) and "pattern" not in ast.unparse(node):
            yield from (part.value for part in ast.walk(node) if isinstance(part, ast.Constant))


def test_nothing_branches_on_the_name_of_a_barrier_or_a_model():
    assert set(names_tested_in("x = 1 if kind in ('a', 'b') else 2")) == {"a", "b"}
    tested = [
        (module, name)
        for module, path in MODULES.items()
        for name in names_tested_in(path.read_text("utf-8"))
        if name in (*BARRIERS, *MODELS)
    ]
    assert tested == []


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("barriers", (".method", "", ".scenario.schema", ".bench.paper")),
        ("models", (".models.registry",)),
    ],
)
def test_only_the_registry_imports_a_barrier_or_a_model(folder, expected):
    """The others import the settings `Hocbf`: to publish, to read and to vary them."""
    kinds = [*MODELS.values(), *(type(make(Method())) for make in BARRIERS.values())]
    homes = {kind.__module__ for kind in kinds if f".{folder}." in kind.__module__}
    users = {module for module, imported in OWN_IMPORTS.items() if imported & homes} - homes
    assert len(homes) >= 3
    assert users == {f"respalloc_core{user}" for user in expected}
