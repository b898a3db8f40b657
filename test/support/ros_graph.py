"""Start the product's processes in a ROS domain of their own, and talk to them over DDS."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import rclpy
import yaml
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from respalloc_ros.launcher.description import NodeProcess, config_file
from respalloc_ros.launcher.starter import command_line

# In s. Only a failing test waits this long; a cold, busy machine needs much of it.
TIMEOUT = int(os.environ.get("RESPALLOC_TEST_TIMEOUT", 240))
PR_SET_PDEATHSIG = 1
LOSSY = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)


class Child:
    def __init__(self, command, log, environment):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                env=environment,
                cwd=log.parent,
                start_new_session=True,
                preexec_fn=lambda: ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM),
            )

    @property
    def output(self):
        return self._log.read_text()

    @property
    def ended(self):
        return self.process.poll() is not None

    def children(self):
        """{node name: [process ids]} of what a starter has started."""
        found = {}
        for pid in (
            Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
        ):
            words = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
            found.setdefault(words[3], []).append(int(pid))
        return found

    def interrupt(self):
        """Ctrl-C, which a terminal sends to the whole group."""
        if not self.ended:
            os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(TIMEOUT)

    def kill(self):
        if not self.ended:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


class Graph:
    """Callbacks of the test's own node run only inside `wait` and `spend`."""

    def __init__(self, domain, folder):
        self.folder, self.children, self.began = folder, [], time.time()
        self.environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(domain),
            "XDG_STATE_HOME": str(folder / "state"),
            "ROS_LOG_DIR": str(folder / "log"),
        }
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("test", context=self._context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._goals = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children:
            if not child.ended:
                os.killpg(child.process.pid, signal.SIGINT)
        for child in self.children:
            try:
                child.process.wait(10)
            except subprocess.TimeoutExpired:
                child.kill()
            print(child.process.args[1:5], child.output, sep="\n")
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def write(self, scenario, name="fleet.yaml"):
        (self.folder / name).write_text(yaml.safe_dump(scenario))
        return str(self.folder / name)

    def run(self, *command):
        log = self.folder / f"process-{len(self.children)}.log"
        self.children.append(Child(list(map(str, command)), log, self.environment))
        return self.children[-1]

    def cli(self, *arguments):
        return self.run(sys.executable, "-m", "respalloc_cli", *arguments)

    def start(self, executable, *agents, remap=(), **parameters):
        process = NodeProcess(executable, parameters, ("--agents", *agents) if agents else ())
        rules = [word for rule in remap for word in ("-r", rule)]
        return self.run(*command_line(process, config_file("respalloc.yaml"), *rules))

    def wait(self, condition, what):
        deadline = time.monotonic() + TIMEOUT
        while not (result := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            self.spend(0.02)
        return result

    def spend(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._executor.spin_once(timeout_sec=0.01)

    def said(self, child, text):
        self.wait(lambda: text in child.output or child.ended, repr(text))
        assert text in child.output

    def listen(self, kind, topic, qos=LOSSY):
        """A list that fills with the topic's messages."""
        heard = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(message), qos)
        return heard

    def send_goal(self, name, x, y, *, frame="map"):
        """Send it now and twice a second from now on, since a node may not be listening yet."""
        topic = f"/{name}/goal_pose" if name else "/goal_pose"
        if topic not in self._goals:
            self._goals[topic] = [self.node.create_publisher(PoseStamped, topic, 10), None]
            self.node.create_timer(0.5, lambda: self._publish_goal(topic))
        pose = self._goals[topic][1] = PoseStamped()
        pose.header.frame_id = frame
        pose.pose.position.x, pose.pose.position.y = float(x), float(y)
        self._publish_goal(topic)

    def _publish_goal(self, topic):
        publisher, pose = self._goals[topic]
        publisher.publish(pose)

    def call(self, service, kind=Trigger, **request):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, service)
        for _ in range(TIMEOUT // 3):  # A new client's first reply can be lost to discovery.
            reply, asked = client.call_async(kind.Request(**request)), time.monotonic()
            self.wait(lambda r=reply, t=asked: r.done() or time.monotonic() > t + 3, "a reply")
            if reply.done():
                self.node.destroy_client(client)
                return reply.result()
        raise AssertionError(f"{service} does not answer")
