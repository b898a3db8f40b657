"""What a user's program can depend on, read off the product as one fact a line."""

import argparse
import importlib
import inspect
import re
import sys
from dataclasses import fields, is_dataclass

from checkout import ROOT

import respalloc_core
from respalloc_cli.main import COMMANDS
from respalloc_core.convert.tracks import read_tracks

NODES = ("/coordinator", "/plant", "/recorder", "/viewer")
FILTERS = ("/drone/filter", "/Cart_2/filter", "/agent_007/filter")
OF_ROS = ("rosout", "parameter", "type_description", "use_sim_time", "/tf")


def library(release):
    """Signatures, and the fields of what the functions return."""
    public = {name: getattr(respalloc_core, name) for name in respalloc_core.__all__}
    public["SafetyFilter.__call__"] = respalloc_core.SafetyFilter.__call__
    for name, thing in {**public, "read_tracks": read_tracks}.items():
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield f"library {name} is a {thing.__base__.__name__}"
            continue
        arguments = inspect.signature(thing).parameters.values()
        required = [argument.name for argument in arguments if argument.default is argument.empty]
        yield f"library {name} requires {', '.join(required) or 'nothing'}"
        for place, argument in enumerate(arguments):
            yield f"library {name} takes {argument.name}"
            if argument.kind != argument.KEYWORD_ONLY:
                yield f"library {name} takes {argument.name} in place {place}"
            if argument.default is not argument.empty:
                yield f"library {name} defaults {argument.name} to {argument.default!r}"
    yield from _attributes("run", respalloc_core.load_run(release / "run"))


def _attributes(path, value):
    if is_dataclass(value):
        for field in fields(value):
            yield from _attributes(f"{path}.{field.name}", getattr(value, field.name))
    elif isinstance(value, tuple) and value and is_dataclass(value[0]):
        for item in value:
            yield from _attributes(f"{path}[]", item)
    elif value is not None:
        yield f"library {path} is a {type(value).__name__}"


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"respalloc_cli.{command}").configure(parser)
        yield from _flags_of(command, parser)


def _flags_of(command, parser):
    names = {action: (action.option_strings or [action.dest])[-1] for action in parser._actions}
    required = [name for action, name in names.items() if action.required]
    yield f"command {command} requires {', '.join(required) or 'nothing'}"
    for action, name in names.items():
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                yield from _flags_of(f"{command} {word}", inner)
        elif not isinstance(action, argparse._HelpAction):
            count, kind = 1 if action.nargs is None else action.nargs, action.type or str
            yield f"command {command} {name} takes {count} {kind.__name__}, or is {action.default}"
            yield from (f"command {command} {name} may be {word}" for word in action.choices or ())


def launch_arguments():
    from respalloc_ros.launcher import arguments

    for path in ROOT.glob("launch/*.launch.py"):
        file = path.name.removesuffix(".launch.py")
        assert re.search(rf"launch_description\(\s*{file.upper()},", path.read_text("utf-8"))
        for name, (default, _) in getattr(arguments, file.upper()).items():
            fact = "is required" if default is None else f"defaults to {default!r}"
            yield f"launch {file} {name} {fact}"


def messages():
    from respalloc import msg

    for name, kind in inspect.getmembers(msg, inspect.isclass):
        for field, of_type in kind.get_fields_and_field_types().items():
            yield f"message {name}.{field} is a {of_type}"
        for constant in filter(str.isupper, vars(type(kind))):
            if isinstance(value := getattr(kind, constant), int):
                yield f"message {name}.{constant} = {value}"


def start_nodes(graph, release):
    """Every kind of node, on the release's fleet file and parameter file."""
    given = "--params-file", release / "parameters.yaml", "-p", f"scenario:={release}/fleet.yaml"
    for name in NODES:
        graph.run(sys.executable, "-m", "respalloc_ros", name[1:], "--ros-args", *given)
    robots = "--agents", *(name.split("/")[1] for name in FILTERS)
    filters = "filter", *robots, "--ros-args", *given, "-p", "use_tf:=false"
    graph.run(sys.executable, "-m", "respalloc_ros", *filters)


def endpoints(graph):
    """The topics and services that discovery has shown so far."""
    node = graph.node
    queries = {
        "publishes": node.get_publisher_names_and_types_by_node,
        "subscribes to": node.get_subscriber_names_and_types_by_node,
        "serves": node.get_service_names_and_types_by_node,
    }
    for name, namespace in node.get_node_names_and_namespaces():
        if (full := f"{namespace.rstrip('/')}/{name}") in NODES + FILTERS:
            for verb, query in queries.items():
                for topic, kinds in query(name, namespace):
                    if not any(word in topic for word in OF_ROS):
                        yield from (f"topic {full} {verb} {topic} as {kind}" for kind in kinds)


def parameters(graph):
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    for node in (*NODES, FILTERS[0]):
        names = graph.call(f"{node}/list_parameters", ListParameters).result.names
        names = [name for name in names if not any(word in name for word in OF_ROS)]
        values = graph.call(f"{node}/get_parameters", GetParameters, names=names).values
        for name, value in zip(names, map(parameter_value_to_python, values), strict=True):
            yield f"parameter {node} {name} is {'the file' if name == 'scenario' else repr(value)}"


def diagnostics(arrays):
    for status in (status for array in arrays for status in array.status):
        yield from (f"diagnostic '{status.name}' has {value.key}" for value in status.values)
