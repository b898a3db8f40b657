"""Our own packing gives the bytes that rclpy's does, and reads them back."""

from dataclasses import fields

import numpy as np
import pytest

from respalloc_core.protocol.messages import Grant, Report, Tally

pytestmark = pytest.mark.ros


def drawn(kind, seed):
    """Texts and arrays of any length shift what follows them. NumPy's scalars must do as well."""
    from respalloc import msg

    random = np.random.default_rng(seed)

    def text():
        return "aé_7 xyz"[: random.integers(9)]

    draw = {
        "boolean": lambda: random.random(1)[0] < 0.5,
        "uint8": lambda: random.integers(256),
        "uint64": lambda: random.integers(2**62),
        "double": lambda: np.float32(random.random()),
        "double[3]": lambda: random.random(6)[::2],
        "string": text,
        "sequence<string>": lambda: [text() for _ in range(random.integers(4))],
        "sequence<double>": lambda: random.random(random.integers(4)),
    }
    types = getattr(msg, kind.__name__).get_fields_and_field_types()
    return kind(**{name: draw[of]() for name, of in types.items()})


def values(record, kind):
    return [np.array(getattr(record, field.name)).tolist() for field in fields(kind)]


@pytest.mark.parametrize("kind", [Report, Grant, Tally])
def test_records_pass_to_rclpy_and_back(kind):
    from rclpy.serialization import deserialize_message, serialize_message

    from respalloc import msg
    from respalloc_ros.transport.records import codec

    for seed in range(100):
        record = drawn(kind, seed)
        heard = deserialize_message(codec(kind).pack(record), getattr(msg, kind.__name__))
        assert values(heard, kind) == values(record, kind)
        assert values(codec(kind).unpack(serialize_message(heard)), kind) == values(record, kind)


@pytest.mark.parametrize("kind", [Report, Grant, Tally])
def test_a_message_that_is_cut_short_is_refused(kind):
    from respalloc_ros.transport.records import codec

    data = codec(kind).pack(drawn(kind, 1))
    assert not any(codec(kind).unpack(data[:end]) for end in range(len(data)))


def test_a_big_endian_message_is_read():
    from respalloc_ros.transport.records import codec

    little = codec(Tally).pack(tally := drawn(Tally, 1))
    big = bytes(4) + np.frombuffer(little, np.uint64, offset=4).byteswap().tobytes()
    assert codec(Tally).unpack(big) == tally


def test_diagnostics_are_what_rclpy_reads():
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.serialization import deserialize_message

    from respalloc_ros.transport.cdr import Status, pack_diagnostics

    statuses = [
        Status(bytes([n % 3]), "é" * n, "m" * (n + 1), "h" * n, {"k" * k: n * k for k in range(n)})
        for n in (0, 1, 2, 0, 3, 4, 5)
    ]
    array = deserialize_message(pack_diagnostics(7.5, statuses), DiagnosticArray)
    assert (array.header.stamp.sec, array.header.stamp.nanosec) == (7, 500_000_000)
    assert [
        (s.level, s.name, s.message, s.hardware_id, {v.key: int(v.value) for v in s.values})
        for s in array.status
    ] == statuses
