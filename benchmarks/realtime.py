"""Run `respalloc swarm` on real DDS, and show whether it keeps real time. Linux only.

An ideal robot's grant is on time if its command reaches the plant within one period of the
odometry that it answers. Latency is that delay, as median / 99th percentile. A real robot's period
is on time if its command rests on a grant that answers one of its last two reports.

The coordinator's figure is its processor time for one slot, late in the run. Memory is the sum of
every process's peak resident size, which counts shared libraries once for each.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from respalloc_core import load_scenario
from respalloc_core.models.interface import Command
from respalloc_core.protocol.messages import Grant, Report
from respalloc_core.sim.rehearsal import Rehearsal
from respalloc_ros.transport import cdr
from respalloc_ros.transport.records import codec

CASES = ("swap@20", "paper:100@10", "paper:100@20", "unicycles:100@10", "unicycles:100@20")
TIME_LIMIT = 600.0


def run_case(case: str, domain: int) -> dict[str, Any]:
    scenario, rate = case.rsplit("@", 1)
    peaks: dict[str, int] = {}
    busy: list[tuple[float, float]] = []
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "respalloc_cli", "swarm", scenario, "--rate", rate]
        isolated = {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
        swarm = subprocess.Popen(
            [*command, "--out", folder], env=os.environ | isolated, stdout=subprocess.DEVNULL
        )
        deadline = time.monotonic() + TIME_LIMIT
        while swarm.poll() is None:
            if time.monotonic() > deadline:
                swarm.terminate()
            with contextlib.suppress(OSError, IndexError, ValueError):
                peaks.update(_peak_memory(swarm.pid))
                busy.append((time.monotonic(), _coordinator_seconds(swarm.pid)))
            time.sleep(0.5)
        summary: dict[str, Any] = json.loads(Path(folder, "summary.json").read_text())
    (then, before), (now, after) = busy[max(len(busy) - 12, 0)], busy[-3]
    slots = (now - then) * float(rate) * summary.get("real_time_factor", 1.0)
    return {
        **summary,
        "memory_mb": sum(peaks.values()) / 1024,
        "coordinator_ms": 1000 * (after - before) / slots,
    }


def _children(parent: int) -> list[str]:
    return Path(f"/proc/{parent}/task/{parent}/children").read_text().split()


def _coordinator_seconds(parent: int) -> float:
    """The processor time of the coordinator so far, DDS's threads included."""
    lines = {pid: Path(f"/proc/{pid}/cmdline").read_text().split("\0") for pid in _children(parent)}
    (pid,) = (pid for pid, words in lines.items() if "coordinator" in words)
    user, system = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _peak_memory(parent: int) -> Iterable[tuple[str, int]]:
    for pid in (str(parent), *_children(parent)):
        yield pid, int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])


def message_sizes(source: str, slots: int = 300) -> dict[str, float]:
    """The mean serialised size, in bytes, of what one robot sends and gets in a slot."""
    rehearsal = Rehearsal(load_scenario(source), stepped=True)
    (coordinator,) = rehearsal.coordinators.values()
    sizes: dict[str, list[int]] = {"report": [], "grant": []}
    pack_report, pack_grant = codec(Report).pack, codec(Grant).pack
    for slot in range(slots):
        rehearsal.step()
        if slot >= 10 and slot % 10 == 0:
            reports = (member.latest for member in coordinator.roster if member.latest)
            grants = rehearsal.rounds[0].grants.values()
            sizes["report"] += [len(pack_report(one)) for one in reports]
            sizes["grant"] += [len(pack_grant(one)) for one in grants]
    odometry = cdr.pack_odometry(rehearsal.bases.odometry(0.0)[0], "agent_0/base_link")
    command = cdr.pack_command("accel", Command(rehearsal.bases.velocity[0]), 0.0, "map")
    means = {kind: sum(values) / len(values) for kind, values in sizes.items()}
    return {**means, "odometry": len(odometry), "command": len(command)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="SCENARIO@HZ")
    parser.add_argument("--domain", type=int, default=41, help="the ROS domain (default: 41)")
    args = parser.parse_args()
    rows = ["| Case | On time | Real-time factor | Latency | Coordinator | Memory | Outcome |"]
    rows.append("|---" * 7 + "|")
    for case in args.cases:
        r = run_case(case, args.domain)
        stepped = "- | -"
        if "latency_ms" in r:
            latency = f"{r['latency_ms']:.1f} / {r['latency_p99_ms']:.1f} ms"
            stepped = f"{r['real_time_factor']:.3f} | {latency}"
        rows.append(
            f"| {case} | {r['grants_on_time']:.2%} | {stepped} | {r['coordinator_ms']:.1f} ms | "
            f"{r['memory_mb']:.0f} MB | {r['outcome']} in {r['duration']:.1f} s |"
        )
    print("\n".join(rows))
    sizes = ", ".join(f"{kind} {size:.0f}" for kind, size in message_sizes("paper").items())
    print(f"\nBytes for one robot in one slot, in the paper's crowd: {sizes}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
