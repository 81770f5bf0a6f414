import logging
import shlex
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from gmab.cli import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def warnings(self):
        return [line for line in self.err.splitlines() if line.startswith("gmab: warning")]


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """Where the folders of the replications are made."""
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def gmab_command(tmp_path, temporary, monkeypatch, capsys):
    """`gmab` in an empty folder, with the flags as in a shell, and perhaps a shell script."""
    if sys.platform == "win32":
        pytest.skip("the programs are shell scripts")
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")

    def run(line, script=None):
        command = [] if script is None else ["--", "sh", "-c", script]
        return Ran(main([*shlex.split(line), *command]), *capsys.readouterr())

    return run


@pytest.fixture
def gmab_run(gmab_command):
    return lambda line, script=None: gmab_command(f"run {line}", script)


@pytest.fixture
def cluster(tmp_path, temporary, monkeypatch):
    """A Dask cluster of one worker with two threads, on the loopback interface."""
    import dask
    from distributed import LocalCluster

    monkeypatch.setenv("TMPDIR", str(temporary))
    with (
        dask.config.set({"temporary-directory": str(tmp_path)}),
        LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def write():
    def write(name, content, mode=0o644):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        path.chmod(mode)

    return write
