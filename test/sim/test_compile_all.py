"""After `respalloc compile`, no run has to wait for a kernel."""

import re
import subprocess
import sys

from checkout import ROOT

from respalloc_core.kernels import jit
from respalloc_core.sim.compile_all import JOBS


def test_the_install_calls_every_kernel():
    kernels = {
        f"{'.'.join(path.relative_to(ROOT).with_suffix('').parts)}.{name}"
        for path in (ROOT / "respalloc_core").rglob("*.py")
        for name in re.findall(r"^@kernel\ndef (\w+)", path.read_text("utf-8"), re.M)
    }
    entry, called = jit.kernel(print).__code__, set()

    def note(frame, event, _):
        if frame.f_code is entry:
            function = frame.f_locals["function"]
            called.add(f"{function.__module__}.{function.__name__}")

    for job in JOBS:
        job()  # Compiling is slow under a profiler.
        sys.setprofile(note)
        try:
            job()
        finally:
            sys.setprofile(None)
    assert len(kernels) > 40
    assert kernels - called == set()


def test_warming_up_leaves_ctrl_c_to_the_node():
    """CP-SAT takes the signal over unless told not to, and leaves it set to kill."""
    code = """if True:
        import signal
        from respalloc_core.sim.compile_all import compile_traffic

        signal.signal(signal.SIGINT, lambda *_: print("caught"))
        compile_traffic()
        signal.raise_signal(signal.SIGINT)
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "caught\n"
