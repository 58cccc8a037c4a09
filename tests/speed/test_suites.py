import logging
import os
import subprocess
import sys

import numpy as np
import pytest

from eegaware.cli import benchmark
from eegaware.cli.main import run
from eegaware.simulate import write_cohort
from eegaware.speed.limits import Stage, search_work
from eegaware.speed.timing import Timing


def test_the_command_prints_every_comparison_and_the_limits(monkeypatch, capsys, tmp_path):
    """Nothing is timed: every job is said to be 15 times as fast as its peer."""
    monkeypatch.setattr(benchmark, "measure", lambda _: Timing(1, 15))
    monkeypatch.setattr(benchmark, "stages", lambda x: [Stage(f"{x.shape}", 0.006, 0.001, 0.002)])
    monkeypatch.setattr(logging.getLogger("eegaware"), "setLevel", lambda _: None)
    run("benchmark", f"data.path={write_cohort(tmp_path, subjects=2, classes=('UWS',), duration=60)}")
    rows = {line.split(" | ")[0]: line for line in capsys.readouterr().out.splitlines()}
    for signal in ("alpha-band noise", "alpha band of recorded EEG"):
        assert rows[f"| FuzzSCCM, 256 x 1000, {signal}"].endswith("| kedm.xmap | 1 | 15 | 15 |")
        assert rows[f"| (256, 1000), {signal}"].endswith("| 6 | 1 | 2 | 3 |")
    assert rows["| correntropy, 32 channels x 10 min, one band"].endswith("| none | 1 |  |  |")
    assert all(word in " ".join(rows) for word in ("Meta-state", "correntropy", "MFFS", "mlp2"))


def test_torch_is_loaded_before_numba_starts_its_threads():
    script = (
        "import sys, numba.np.ufunc.parallel as threads; from eegaware.cli import benchmark, main\n"
        "threads._launch_threads = lambda: sys.exit(0 if 'torch' in sys.modules else 3)\n"
        "benchmark.measure = lambda _: sys.exit(4)\n"
        "main.run('benchmark')"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_least_work_of_a_search_counts_each_neighbour_of_a_leaf_once():
    query_times = np.arange(32).reshape(2, 1, 16)
    times = np.concatenate([query_times, np.full((2, 4, 16), [[0], [1], [2], [3]])], axis=1)[None]
    met = 4 + 4
    assert search_work(times) == ((6 + 14) * met, 3 * met)


@pytest.mark.skipif(sys.platform != "linux", reason="affinity is set on Linux only")
def test_importing_kedm_leaves_us_all_cores():
    script = (
        "import os; from eegaware.speed.connectivity import _kedm\n"
        "cores = os.sched_getaffinity(0); _kedm()\n"
        "assert os.sched_getaffinity(0) == cores and 'OMP_PROC_BIND' not in os.environ"
    )
    plain = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")}
    subprocess.run([sys.executable, "-c", script], env=plain, check=True)
