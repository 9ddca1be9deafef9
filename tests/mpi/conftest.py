import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# By default Open MPI refuses to run as root, as in a container, and to start more ranks than there are cores.
SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    for name, value in SETTINGS.items():
        monkeypatch.setenv(name, value)


class Command:
    """The binary that DIKIN_MPI names, which must have the feature `mpi`."""

    def __init__(self):
        self.binary = str(ROOT / os.environ["DIKIN_MPI"])
        self.prefix = []

    def start(self, words, ranks=None, launcher=()):
        launch = [*self.prefix, "mpirun", *launcher, "-n", str(ranks)] if ranks else []
        pipe = subprocess.PIPE
        return subprocess.Popen([*launch, self.binary, *words.split()], stdout=pipe, stderr=pipe, encoding="utf-8")

    def finish(self, process):
        """Fails, and does not hang, if the job does."""
        try:
            output, log = process.communicate(timeout=600)
        finally:
            process.terminate()
        return subprocess.CompletedProcess(process.args, process.returncode, output, log)

    def __call__(self, words, ranks=None, launcher=()):
        return self.finish(self.start(words, ranks, launcher))


@pytest.fixture
def dikin():
    return Command()
