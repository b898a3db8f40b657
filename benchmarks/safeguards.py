"""Switch off each safeguard in turn, and check that a test then fails.

It works on a copy of the checkout. `safeguards.yaml` lists the safeguards.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]
TESTS_FAILED = 1


def safeguards() -> dict[str, list[str]]:
    """By name: the file, its text, the text that switches it off, and `-k` for its tests."""
    return dict(yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text("utf-8")))


def run_tests(copy: Path, tests: str) -> subprocess.CompletedProcess[str]:
    folders = "test/protocol", "test/stages", "test/traffic/test_order.py", "test/doctor"
    folders += ("test/traffic/paths",)
    command = [sys.executable, "-B", "-m", "pytest", "-qx", "--tb=no", "-k", tests, *folders]
    environment = {**os.environ, "PYTHONPATH": str(copy)}
    return subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)


def failing_test(copy: Path, file: str, text: str, off: str, tests: str) -> str:
    """The first test that fails without the safeguard, or nothing."""
    path = copy / "respalloc_core" / file
    source = path.read_text("utf-8")
    path.write_text(source.replace(text, off), "utf-8")
    done = run_tests(copy, tests)
    path.write_text(source, "utf-8")
    failed = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    return failed[0].split("::")[1][:110] if done.returncode == TESTS_FAILED and failed else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the safeguards to try (default: all)")
    names, unnoticed = parser.parse_args().names or list(safeguards()), 0
    with tempfile.TemporaryDirectory() as folder:
        for part in ("respalloc_core", "test", "benchmarks", "config"):
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / part, Path(folder, part), ignore=ignore)
        shutil.copy(ROOT / "setup.cfg", folder)
        intact = run_tests(Path(folder), " or ".join(safeguards()[name][3] for name in names))
        if intact.returncode:
            print(intact.stdout, "These tests fail with every safeguard on.")
            return 1
        for name in names:
            test = failing_test(Path(folder), *safeguards()[name])
            unnoticed += not test
            print(f"{name}: {test or 'NO TEST FAILS'}", flush=True)
    print(f"{len(names) - unnoticed} of {len(names)} safeguards fail a test when switched off.")
    return int(bool(unnoticed))


if __name__ == "__main__":
    sys.exit(main())
