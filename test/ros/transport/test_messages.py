"""What the core works out with NumPy arrives as it was meant."""

from dataclasses import MISSING, fields

import numpy as np
import pytest

from respalloc_core.protocol.messages import Grant, Report, Tally

pytestmark = pytest.mark.ros

SCALARS = {"bool": np.True_, "int": np.int64(1), "float": np.float32(0.5)}


@pytest.mark.parametrize("kind", [Report, Grant, Tally])
def test_numpys_scalars_survive_the_wire(kind):
    from rclpy.serialization import deserialize_message, serialize_message

    from respalloc import msg
    from respalloc_ros.transport.messages import Packer

    blank = getattr(msg, kind.__name__)()
    required = [f.name for f in fields(kind) if f.default is f.default_factory is MISSING]
    scalars = {f.name: SCALARS[f.type] for f in fields(kind) if f.type in SCALARS}
    record = kind(**{name: getattr(blank, name) for name in required} | scalars)
    heard = deserialize_message(serialize_message(Packer(kind)(record)), type(blank))
    assert len(scalars) > 3
    assert {name: getattr(heard, name) for name in scalars} == scalars
