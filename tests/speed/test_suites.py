import logging
import os
import subprocess
import sys

import pytest

from eegaware.cli import benchmark
from eegaware.cli.main import run
from eegaware.speed.timing import Timing


def test_the_command_prints_every_comparison_and_marks_a_miss(monkeypatch, capsys):
    """Nothing is timed: every job is said to be 15 times as fast as its peer."""
    monkeypatch.setattr(benchmark, "measure", lambda _: Timing(1, 15))
    monkeypatch.setattr(logging.getLogger("eegaware"), "setLevel", lambda _: None)
    run("benchmark")
    rows = {line.split(" | ")[0]: line for line in capsys.readouterr().out.splitlines()}
    assert rows["| FuzzSCCM, 32 x 1000, white noise"].endswith("| 15 | 20, missed |")
    assert rows["| FuzzSCCM, 256 x 1000, white noise"].endswith("| 15 | 12 |")
    assert all(word in " ".join(rows) for word in ("Meta-state", "correntropy", "MFFS", "mlp2"))


@pytest.mark.skipif(sys.platform != "linux", reason="affinity is set on Linux only")
def test_importing_kedm_leaves_us_all_cores():
    script = (
        "import os; from eegaware.speed.connectivity import _kedm\n"
        "cores = os.sched_getaffinity(0); _kedm()\n"
        "assert os.sched_getaffinity(0) == cores and 'OMP_PROC_BIND' not in os.environ"
    )
    plain = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")}
    subprocess.run([sys.executable, "-c", script], env=plain, check=True)
