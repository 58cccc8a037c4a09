"""Sweeps, kills, clusters and trackers, in real processes."""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

from eegaware import InputError
from eegaware.cli.main import run
from eegaware.compute import Dask
from eegaware.training.tracking import Logger
from tests.runs import ROOT, configure, finish, merged, start, train


def wait_for(condition, process=None):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline and (process is None or process.poll() is None)
        time.sleep(0.01)


def test_a_sweep_killed_at_several_points_resumes_to_the_same_results(tiny, tmp_path):
    sweep = merged(*tiny, "model=logistic,svm", "tuning.trials=4", "tuning.folds=2")
    run("train", "-m", *sweep, f"output_dir={tmp_path / 'unbroken'}")
    cache, folder = tmp_path / "cache", tmp_path / "killed"
    command = ["train", "-m", *merged(*sweep, f"cache_dir={cache}", f"output_dir={folder}")]
    outputs = []
    for place, pattern, count in (
        (cache, "entries/*/[!.]*", 4),  # recordings
        (folder, "model=logistic/.progress/*/entries/*/[!.]*", 3),  # trials
        (folder, "model=svm/logs/[!.]*", 1),  # folds, after a finished job
    ):
        process = start(*command)
        wait_for(lambda: len(list(place.glob(pattern))) >= count, process)  # noqa: B023
        process.kill()
        outputs.append(finish(process, -9))
    outputs.append(finish(start(*command)))
    assert "12 to extract" in outputs[0] and "12 to extract" not in outputs[1]
    assert (
        "already finished" in outputs[3] and "kept from before" in outputs[3] and "optimistic" in outputs[3]
    )
    for name in ("model=logistic/predictions.csv", "model=svm/predictions.csv", "leaderboard.csv"):
        assert (folder / name).read_text() == (tmp_path / "unbroken" / name).read_text()


@pytest.mark.parametrize("launcher", [[], ["hydra/launcher=submitit_local"]])
def test_a_failed_job_loses_no_other(tiny, tmp_path, launcher):
    with pytest.raises(InputError, match="length=500 failed"):
        run("train", "-m", *merged(*tiny, *launcher, "window.length=500,5", f"output_dir={tmp_path}"))
    assert pd.read_csv(tmp_path / "leaderboard.csv")["run"].tolist() == ["window.length=5"]
    assert "window.length=500" in (tmp_path / "report.html").read_text()
    run("compare", f"runs={tmp_path}", f"output_dir={tmp_path / 'again'}")
    assert (tmp_path / "again" / "leaderboard.csv").read_text() == (tmp_path / "leaderboard.csv").read_text()


def test_networks_and_baselines_get_the_same_folds(tiny, tmp_path):
    for model in ("mlp1", "svm"):
        train(tmp_path / model, *tiny, f"model={model}", "cv.folds=4")
    assert (tmp_path / "mlp1" / "splits.json").read_text() == (tmp_path / "svm" / "splits.json").read_text()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_cluster_that_loses_a_worker_gives_the_local_predictions(tiny, tmp_path, monkeypatch):
    overrides = [*tiny, "features=[aec,covariance]", "cv.folds=4", "cv.repeats=4"]
    address = f"tcp://127.0.0.1:{free_port()}"
    quiet = ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with ExitStack() as stack:

        def launch(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *quiet]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        launch("scheduler", f"--host={address}")
        workers = [
            launch("worker", address, "--host=127.0.0.1", "--nthreads=1", "--no-nanny") for _ in range(2)
        ]
        local = train(tmp_path / "local", *overrides).predictions.cases
        with Dask(address, timeout=120)._connect() as client:
            client.wait_for_workers(2, timeout=120)
        log_fold = Logger.fold

        def kill_after_a_fold(*arguments):
            log_fold(*arguments)
            workers[0].kill()

        monkeypatch.setattr(Logger, "fold", kill_after_a_fold)
        cluster = [
            "compute=dask",
            "compute.workers=",
            f"compute.address={address}",
            f"cache_dir={tmp_path / 'cache'}",
        ]
        remote = train(tmp_path / "cluster", *overrides, *cluster).predictions.cases
        assert [worker.poll() for worker in workers] == [-9, None]
    pd.testing.assert_frame_equal(remote, local, check_exact=True)


def test_an_absent_scheduler_is_named(tiny, tmp_path):
    cluster = [
        "compute=dask",
        "compute.workers=",
        f"compute.address=tcp://127.0.0.1:{free_port()}",
        "compute.timeout=1",
    ]
    with pytest.raises(InputError, match="no Dask scheduler answered within 1 s"):
        train(tmp_path, *tiny, *cluster)


def test_two_ddp_processes_train_one_model_and_count_each_case_once(tiny, monkeypatch):
    from eegaware.extraction.dataset import fill_cache, find_cases, whole_table
    from eegaware.training.pipeline import Learner

    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo" if sys.platform == "linux" else "lo0")
    config = configure(*tiny, "model=mlp2", "trainer=ddp", "trainer.max_epochs=6", "trainer.batch_size=8")
    dataset = fill_cache(find_cases(config.inputs))
    table, watched = whole_table(dataset, 0), dataset.cases[::4]
    learner = Learner(config.model, config.trainer, dataset.target)
    pipeline, fit, _ = learner.train(
        table, [case for case in dataset.cases if case not in watched], watched, 0
    )
    history = pd.DataFrame(fit.tables["history"])
    assert len(history) == 6 and history["train_loss"].iloc[-1] < history["train_loss"].iloc[0]
    # 33 windows over two processes: the shared loss is that of the returned weights only if each counts once.
    losses = [
        -np.log(pipeline.predict_case(table, case)[:, dataset.classes.index(case.label)]).mean()
        for case in watched
    ]
    assert history["val_loss"].min() == pytest.approx(np.mean(losses), abs=1e-4)


def wandb_runs(folder):
    """Map the name of each offline run to its group, its exit code and all the bytes that it would send."""
    from wandb.proto import wandb_internal_pb2

    runs = {}
    for path in folder.glob("wandb/offline-run-*/*.wandb"):
        data, place, records, pending = path.read_bytes(), 7, [], b""
        while place + 7 <= len(data):  # LevelDB's log format, in blocks of 32 KiB
            if -place % 32768 in range(1, 7):
                place += -place % 32768
                continue
            size, kind = int.from_bytes(data[place + 4 : place + 6], "little"), data[place + 6]
            pending, place = pending + data[place + 7 : place + 7 + size], place + 7 + size
            if kind in (1, 4):
                records.append(wandb_internal_pb2.Record.FromString(pending))
                pending = b""
        about = next(record.run for record in records if record.HasField("run"))
        files = b"".join(file.read_bytes() for file in (path.parent / "files").rglob("*") if file.is_file())
        code = next(record.exit.exit_code for record in records if record.HasField("exit"))
        runs[about.display_name] = about.run_group, code, data + files
    return runs


def test_wandb_gets_a_run_for_each_fold_and_nothing_about_subjects(tiny, cohort, tmp_path, monkeypatch):
    for name in ("WANDB_CACHE_DIR", "WANDB_CONFIG_DIR", "WANDB_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "wandb-home"))
    overrides = merged(*tiny, "model=mlp1", "logger=wandb", "logger.mode=offline")
    runs = wandb_runs(run("train", *overrides, f"output_dir={tmp_path / 'run'}"))
    assert set(runs) == {"summary", "repeat-0-fold-0", "repeat-0-fold-1"}
    assert len({group for group, _, _ in runs.values()}) == 1 and {code for _, code, _ in runs.values()} == {
        0
    }
    assert b"train_loss" in runs["repeat-0-fold-0"][2]
    assert all(word in runs["summary"][2] for word in (b"case/roc_auc", b"figures/roc", b"<svg"))
    secrets = [*pd.read_csv(cohort)["subject"], str(cohort.parent), str(tmp_path / "run"), ".edf"]
    secrets += [sys.prefix, str(ROOT), str(tmp_path / "wandb-home")]
    assert len(list((tmp_path / "run").glob("wandb/offline-run-*/files/media/table/*.table.json"))) == 2
    assert not list((tmp_path / "wandb-home").rglob("staging/*"))  # which a copy of the run would lack
    assert not [secret for secret in secrets for _, _, sent in runs.values() if secret.encode() in sent]

    with pytest.raises(InputError, match="diverged"):
        train(tmp_path / "failed", *overrides, "model.learning_rate=1e30")
    assert wandb_runs(tmp_path / "failed")["summary"][1] == 1
