"""Our packing of standard messages against rclpy's, and our own messages against the core's."""

import struct
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from respalloc_core.models.interface import Command
from respalloc_core.protocol import messages
from respalloc_core.protocol.odometry import Odometry

serialization = pytest.importorskip("rclpy.serialization")
from geometry_msgs.msg import PoseStamped  # noqa: E402
from nav_msgs import msg as nav_msgs  # noqa: E402

from respalloc import msg  # noqa: E402
from respalloc_ros.transport import cdr  # noqa: E402

frames = st.text("abé/_", max_size=12)
numbers = st.lists(st.floats(-1e6, 1e6), min_size=11, max_size=11)
seeded = settings(derandomize=True, deadline=None)


def xyz(vector):
    return [vector.x, vector.y, vector.z]


@seeded
@given(frames, frames, numbers)
def test_odometry(frame, child, n):
    ours = Odometry(1700000000.25, frame, tuple(n[:3]), tuple(n[3:7]), tuple(n[7:10]), n[10])
    theirs = serialization.deserialize_message(cdr.pack_odometry(ours, child), nav_msgs.Odometry)
    pose, twist, stamp = theirs.pose.pose, theirs.twist.twist, theirs.header.stamp
    assert (stamp.sec, stamp.nanosec) == (1700000000, 250000000)
    assert (theirs.header.frame_id, theirs.child_frame_id) == (frame, child)
    turn = [*xyz(pose.orientation), pose.orientation.w]
    assert [*xyz(pose.position), *turn, *xyz(twist.linear), twist.angular.z] == n
    theirs.pose.covariance[:], theirs.twist.covariance[:], twist.angular.x = 7.0, 8.0, 9.0
    assert cdr.unpack_odometry(serialization.serialize_message(theirs)) == ours


@seeded
@given(st.sampled_from(sorted(cdr.COMMAND_TYPES)), frames, numbers)
def test_commands(kind, frame, n):
    packed = cdr.pack_command(kind, Command(np.array(n[:3]), n[3]), 12.5, frame)
    theirs = serialization.deserialize_message(packed, cdr.COMMAND_TYPES[kind])
    body = theirs if kind == "twist" else getattr(theirs, kind.removesuffix("_stamped"))
    assert xyz(body.linear) + xyz(body.angular) == [*n[:3], 0, 0, n[3]]
    assert kind == "twist" or theirs.header.frame_id == frame
    command, stamp = cdr.unpack_command(kind, serialization.serialize_message(theirs))
    assert ([*command.linear, command.turn_rate], stamp) == (n[:4], 0 if kind == "twist" else 12.5)


@seeded
@given(frames, st.lists(st.tuples(frames, numbers), max_size=4))
def test_paths(frame, poses):
    path = nav_msgs.Path()
    path.header.frame_id = frame
    for own_frame, n in poses:
        path.poses.append(pose := PoseStamped())
        pose.header.frame_id = own_frame
        pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = n[:3]
    read_frame, points = cdr.unpack_path(serialization.serialize_message(path))
    assert (read_frame, points.tolist()) == (frame, [n[:3] for _, n in poses])


def test_a_big_endian_sender():
    data = bytes(4) + struct.pack(">iII4s6d", 3, 500000000, 4, b"map", 1, 2, 3, 4, 5, 6)
    command, stamp = cdr.unpack_command("twist_stamped", data)
    assert (command.linear.tolist(), command.turn_rate, stamp) == ([1, 2, 3], 6, 3.5)


@pytest.mark.parametrize("record", [messages.Report, messages.Grant, messages.Tally])
def test_messages_have_the_fields_of_the_core(record):
    ours = getattr(msg, record.__name__).get_fields_and_field_types()
    assert set(ours) == {field.name for field in fields(record)}


def test_constants_agree():
    for kind, message in ((messages.Readiness, msg.Report), (messages.Verdict, msg.Grant)):
        assert all(getattr(message, member.name) == member for member in kind)
