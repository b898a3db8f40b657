"""Fixtures for the tests that run on real DDS."""

import fcntl
import importlib.util
import os
import tempfile
from pathlib import Path

import pytest

from respalloc_core.protocol.garbage import collected_rarely

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path, monkeypatch):
    """No coordinator that a test starts may touch the user's own memory."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture(autouse=True, scope="session")
def as_in_a_node():
    with collected_rarely():
        yield


def pytest_collection_modifyitems(items):
    if importlib.util.find_spec("rclpy") is None:
        for item in items:
            if item.get_closest_marker("ros"):
                item.add_marker(pytest.mark.skip(reason="rclpy is not installed"))


def claim_domain():
    """Yield a ROS domain that no other test on this machine is using."""
    for step in range(30):
        domain = 70 + (os.getpid() + claim_domain.calls + step) % 30
        path = Path(tempfile.gettempdir(), f"respalloc-test-domain-{os.getuid()}-{domain}")
        with path.open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            claim_domain.calls += 1
            yield domain
            return
    pytest.fail("no ROS domain is free")


claim_domain.calls = 0
domain = pytest.fixture(claim_domain, name="domain")
module_domain = pytest.fixture(claim_domain, name="module_domain", scope="module")


@pytest.fixture
def graph(domain, tmp_path):
    from ros_graph import Graph

    with Graph(domain, tmp_path) as running:
        yield running
