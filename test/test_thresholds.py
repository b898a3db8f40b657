"""Every safety threshold is named once, with its unit and its reason."""

import ast
import re
from dataclasses import asdict
from itertools import pairwise

import pytest
import yaml
from checkout import ROOT

from respalloc_core.thresholds import DEFAULT_TOLERANCES

CORE = ROOT / "respalloc_core"
UNIT = re.compile(
    r"(m|s|rad|rad/s|m/s|m/s\^2|m/s plus rad/s|Periods|Slots|Grant lifetimes|Standard deviations"
    r"|No unit|Multiples of \w+|SI units, summed over a \w+)\. \w.{20,}",
    re.S,
)


def thresholds():
    """(name, the statement that follows it) for the constants and for Tolerances' fields."""
    module = ast.parse((CORE / "thresholds.py").read_text("utf-8"))
    for body in (module.body, *(n.body for n in module.body if isinstance(n, ast.ClassDef))):
        for node, after in pairwise([*body, ast.Pass()]):
            match node:
                case ast.Assign(value=ast.Call()):
                    pass
                case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(ast.Name(id=name)):
                    yield name, after


@pytest.mark.parametrize(("name", "after"), [pytest.param(*t, id=t[0]) for t in thresholds()])
def test_a_threshold_has_a_unit_a_reason_and_a_use(name, after):
    assert UNIT.fullmatch(after.value.value)
    others = (path for path in ROOT.glob("respalloc_*/**/*.py") if path.name != "thresholds.py")
    assert any(re.search(rf"\b{name}\b", path.read_text("utf-8")) for path in others)


def test_the_protocol_decides_by_no_bare_number():
    """Comparisons and limits hold only names, and 0, 1, 2 or 3 from arithmetic and indices."""
    bare = {
        (path.name, number.lineno, number.value)
        for path in (*CORE.glob("protocol/**/*.py"), CORE / "scenario" / "sizing.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Compare)
        or (isinstance(node, ast.Call) and ast.unparse(node.func) in ("min", "max"))
        for number in ast.walk(node)
        if isinstance(number, ast.Constant) and type(number.value) in (int, float)
        if repr(number.value) not in ("0", "0.0", "1", "2", "3")
    }
    assert bare == set()


def test_the_parameter_file_gives_the_defaults():
    nodes = yaml.safe_load((ROOT / "config" / "respalloc.yaml").read_text("utf-8"))
    given = nodes["/**"]["ros__parameters"] | nodes["/**/filter"]["ros__parameters"]
    assert asdict(DEFAULT_TOLERANCES).items() <= given.items()
