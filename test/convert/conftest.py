"""Run `respalloc convert` on files with given contents."""

import pytest

from respalloc_cli.main import main
from respalloc_core.scenario.reader import load_scenario


@pytest.fixture
def convert(tmp_path, capsys):
    """Returns the scenario, or None on a refusal, and all that was printed."""

    def convert(*contents, flags=""):
        paths = [tmp_path / f"input{i}" for i in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        out = tmp_path / "out.yaml"
        out.unlink(missing_ok=True)
        status = main(["convert", *map(str, paths), "--out", str(out), *flags.split()])
        assert status == (0 if out.exists() else 2)
        return load_scenario(out) if out.exists() else None, "".join(capsys.readouterr())

    return convert
