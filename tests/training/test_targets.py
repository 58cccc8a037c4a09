"""Ranks, numbers and timelines, through the one pipeline."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eegaware
from eegaware.cli.main import run as command
from eegaware.cohort.timelines import Timeline
from eegaware.errors import InputError
from eegaware.extraction.cache import Cache
from eegaware.extraction.dataset import fill_cache, find_cases
from eegaware.extraction.history import with_past
from eegaware.extraction.table import Table
from eegaware.extraction.targets import class_order
from eegaware.report.sections.checks import audit_finding
from eegaware.targets.margins import Margins
from eegaware.training import run
from eegaware.training.analyses.margins import FoldMargins
from eegaware.training.analyses.permutation import shuffled
from eegaware.training.folds import Job
from eegaware.training.saved.folder import MANIFEST
from eegaware.training.saved.model import read_manifest
from eegaware.training.splits import Split
from eegaware.workflows import compare
from tests.runs import configure, train

RATE, SECONDS, SUBJECTS = 125, 120, 9
NAMES = np.array(["deep", "light", "awake"])


def levels(subject):
    """From 0 to 1, for each 20 s."""
    return np.random.default_rng(subject).permutation(np.linspace(0, 1, SECONDS // 20))


def signal(subject, level):
    """One channel whose 20 Hz rhythm grows with the level."""
    noise = np.random.default_rng([subject, 1]).standard_normal(RATE * SECONDS)
    rhythm = np.sin(2 * np.pi * 20 * np.arange(len(noise)) / RATE)
    return 10 * (noise + 0.4 * np.exp(2.5 * np.repeat(level, len(noise) // len(level))) * rhythm)


def write(folder, label, signal=signal, level=levels):
    """``label(subject, levels)`` gives a timeline's labels, or one for the case."""
    folder.mkdir(exist_ok=True)
    rows = []
    for subject in range(SUBJECTS):
        np.save(folder / f"s{subject}.npy", signal(subject, level(subject)))
        values = label(subject, level(subject))
        if np.ndim(values):
            spans = {"onset": np.arange(0, SECONDS, 20), "duration": 20, "label": values}
            pd.DataFrame(spans).to_csv(folder / f"t{subject}.csv", index=False)
        given = {"timeline": f"t{subject}.csv"} if np.ndim(values) else {"label": values}
        rows.append({"subject": f"s{subject}", "path": f"s{subject}.npy", **given})
    pd.DataFrame(rows).assign(sfreq=RATE, unit="uV", channels="Fp1").to_csv(
        folder / "cohort.csv", index=False
    )
    return [
        "experiment=monitor",
        f"data.path={folder / 'cohort.csv'}",
        f"cache_dir={folder.parent / 'cache'}",
        *("window.length=4", "context=[3]", "cv.folds=3", "compute.workers=1"),
    ]


def index(_, level):
    return 100 * level


def stage(_, level):
    return NAMES[np.minimum(3 * level, 2).astype(int)]


def test_a_number_over_time_is_learned_saved_and_applied(tmp_path):
    found = train(tmp_path / "run", *write(tmp_path / "in", index), "target=number")
    assert (found.metrics.level, found.metrics.kind) == ("window", "number")
    assert found.metrics.window["pearson_r"]["value"] > 0.9
    windows = pd.read_csv(tmp_path / "run" / "windows.csv")
    first = windows[windows["subject"] == "s0"].set_index("start")
    assert (first["stop"] - first.index == 4).all()
    assert first["label"][[16, 18]].tolist() == pytest.approx([100 * levels(0)[0], 50 * levels(0)[:2].sum()])
    assert 0.85 < windows["label"].between(windows["low"], windows["high"]).mean() < 0.99
    assessed = eegaware.load(tmp_path / "run").predict(
        tmp_path / "in" / "s0.npy", sfreq=RATE, channels="Fp1", unit="uV"
    )
    assert assessed["low"][0] < 50 < assessed["high"][0] and np.isnan(assessed["label"][0])
    np.save(tmp_path / "counts.npy", 2048 + 37 * signal(0, levels(0)))
    counts = eegaware.load(tmp_path / "run").predict(
        tmp_path / "counts.npy", sfreq=RATE, channels="Fp1", unit="au"
    )
    assert counts["predicted"][0] == pytest.approx(assessed["predicted"][0], abs=0.01)
    assert "its unit" not in counts["warnings"][0]
    about = read_manifest(tmp_path / "run" / MANIFEST)
    for group, key in (
        ("timeline", "value"),
        ("columns", "timeline"),
    ):  # another scale on the same recordings
        other = replace(about, config=about.config | {"data": about.config["data"] | {group: {key: "RASS"}}})
        assert compare._same_cohort(about, about, True) and not compare._same_cohort(about, other, True)


def test_no_label_or_interval_passes_a_stated_scale(tmp_path):
    settings = [*write(tmp_path / "in", index), "target=number", "model=logistic", "explain=false"]
    with pytest.raises(InputError, match=r"from 0 to 90.*beyond it: subject s0 \(100\)"):
        train(tmp_path / "run", *settings, "scale=[0,90]")
    held_out = train(tmp_path / "run", *settings, "scale=[0,100]").predictions.windows
    shared = eegaware.share(tmp_path / "run", tmp_path / "shared")
    new = shared.predict(tmp_path / "in" / "s0.npy", windows=True, sfreq=RATE, channels="Fp1", unit="uV")
    for rows in (held_out, new):
        assert (rows["low"].min(), rows["high"].max()) == (0, 100)
        inside = rows[(rows["low"] > 0) & (rows["high"] < 100)]
        np.testing.assert_allclose((inside["low"] + inside["high"]) / 2, inside["predicted"])
        assert len(inside) > len(rows) / 3


@pytest.mark.parametrize("model", [["model=svm"], []])
def test_ranks_over_time_leave_mixed_windows_unscored(tmp_path, model):
    order = ["target=ordinal", "data.order=[deep,light,awake]", "tuning.trials=1", "tuning.folds=2"]
    found = train(tmp_path / "run", *write(tmp_path / "in", stage), *order, *model)
    windows = found.predictions.windows
    assert list(windows.filter(like="p_")) == ["p_deep", "p_light", "p_awake"]
    first, labels = windows[windows["subject"] == "s0"].set_index("start"), stage(0, levels(0))
    changes = [20 * k - 2 for k in range(1, 6) if labels[k] != labels[k - 1]]
    assert first.index[first["label"] == ""].tolist() == changes and first["predicted"].isin(NAMES).all()
    assert found.metrics.window["concordance"]["value"] > 0.9
    assert len(found.predictions.cases) == 3 * SUBJECTS
    about = read_manifest(tmp_path / "run" / MANIFEST)
    assert not compare._same_cohort(about, replace(about, classes=sorted(NAMES)), True)


def test_a_score_for_each_case_passes_the_permutation_test(tmp_path):
    cohort = write(tmp_path / "in", lambda subject, _: 2 * subject, level=lambda subject: [subject / 8])
    settings = ["target=number", "model=logistic", "context=[]", "audit.permutations=5"]
    found = train(tmp_path / "run", *cohort, *settings)
    assert found.predictions.cases["label"].tolist() == list(range(0, 18, 2))
    assert found.metrics.case["spearman_r"]["value"] > 0.8
    # The rhythm lowers the share of power at 50 Hz, but these signals have no mains.
    assert found.confounds.set_index("confound")["note"]["mains_share"] == "the same in all cases"
    assert found.permutation.metric == "concordance" and found.permutation.p == pytest.approx(1 / 6)
    patient = pd.read_csv(tmp_path / "in" / "cohort.csv")[:1].assign(
        label="UWS", path=tmp_path / "in" / "s0.npy"
    )
    with pytest.raises(InputError, match="go without labels"):
        eegaware.load(tmp_path / "run").predict(patient)
    assert eegaware.load(tmp_path / "run").predict(patient, columns={"label": ""})["label"].isna().all()


@pytest.mark.parametrize(
    ("label", "settings", "message"),
    [
        (stage, ["target=ordinal"], "data.order"),
        (stage, ["target=ordinal", "data.order=[deep,awake]"], "lacks light"),
        (stage, ["target=number"], "number"),
        (lambda subject, _: "ab"[subject % 2], ["target=number"], "needs numbers as labels"),
        (lambda subject, _: "ab"[subject % 2], ["model=svm"], "have no past"),
        (lambda *_: 7, ["target=number"], "same number"),
        (stage, ["features=[correntropy]"], "correntropy"),
    ],
)
def test_a_pairing_without_sense_is_refused_before_extraction(tmp_path, label, settings, message):
    with pytest.raises(InputError, match=message):
        train(tmp_path / "run", *write(tmp_path / "in", label), *settings)
    assert not list(tmp_path.glob("cache/entries/*"))


@pytest.mark.parametrize(
    ("label", "target", "metric"), [(index, "number", "concordance"), (stage, "class", "accuracy")]
)
def test_the_leakage_audit_scores_windows(tmp_path, label, target, metric):
    settings = [f"target={target}", "model=logistic", "audit.leakage=true", "explain=false"]
    found = train(tmp_path / "run", *write(tmp_path / "in", label), *settings)
    audit = found.audit.dropna(subset=metric).set_index("protocol")
    assert list(audit.index) == [
        "Unseen subjects",
        "Windows split at random",
        "Best fold",
        "Selection on all data",
    ]
    assert audit[metric].iloc[0] == pytest.approx(found.metrics.window[metric]["value"])
    assert (audit[metric] > 0.7).all() and (audit["level"] == "window").all()
    assert metric in audit_finding(found.audit).lead


def test_an_export_labels_its_windows_from_the_timeline(tmp_path):
    folder = command("extract", *write(tmp_path / "in", index), f"output_dir={tmp_path / 'out'}")
    windows = pd.read_csv(folder / "spectrum" / "windows.csv").query("subject == 's1'").set_index("start")
    assert windows["label"][[0, 20]].tolist() == pytest.approx(100 * levels(1)[:2])


def test_a_subject_or_a_class_without_a_labelled_window_is_left_out(tmp_path):
    settings = [*write(tmp_path / "in", stage), "model=logistic", "cv=leave_one_subject_out", "cv.folds="]
    (tmp_path / "in" / "t0.csv").write_text("onset,duration,label\n0,2,awake\n2,2,deep\n")
    for path in (tmp_path / "in" / f"t{subject}.csv" for subject in (1, 2)):
        path.write_text(path.read_text().replace("\n0,20,", "\n0,2,arousal\n2,18,"))
    found = train(tmp_path / "run", *settings, "explain=false")
    assert found.dataset.classes == sorted(NAMES) and "subject s0; the class arousal" in " ".join(found.notes)
    assert found.dataset.left_out == (("s0", "", "No labelled window"),)
    assert len(found.dataset.quality()) == found.metrics.subjects == SUBJECTS - 1
    assert '"s0"' not in (tmp_path / "run" / "splits.json").read_text()
    with pytest.raises(InputError, match="No window lies within a labelled span"):
        train(tmp_path / "long", *settings, "window.length=60")


def test_renamed_channels_keep_their_timelines(tmp_path):
    config = configure(*write(tmp_path / "in", index), "target=number", "data.rename={Fp1:Fp2}")
    dataset = find_cases(config.inputs)
    assert dataset.store.space.channels == ("Fp2",)
    assert dataset.cases[0].timelines[0].label.tolist() == pytest.approx(100 * levels(0))


def test_the_order_of_classes():
    assert class_order({"MCS", "coma", "UWS"}, None, True) == ["coma", "UWS", "MCS"]
    assert class_order({"10", "2", "1"}, None, True) == ["1", "2", "10"]
    assert class_order({"UWS", "Dead"}, ["dead", "coma", "vs"], True) == ["Dead", "UWS"]


@pytest.mark.parametrize(("label", "target"), [(index, "number"), (stage, "class")])
def test_neither_a_test_subjects_timeline_nor_its_future_reaches_its_predictions(tmp_path, label, target):
    names = tuple(f"s{subject}" for subject in range(SUBJECTS))
    split = Split(0, 0, names[2:], (), names[:2])

    def fold(name, *how):
        config = configure(*write(tmp_path / name, *how), f"target={target}")
        dataset = fill_cache(find_cases(config.inputs))
        runner = run._runner(config, dataset, Cache(tmp_path / name / "progress"))
        base = Table(dataset.store, dict(config.inputs.features), history_seconds=config.context)
        [table] = runner.tables(base, [(dataset.cases, split)])
        [outcome] = runner.run([Job("fold", table, dataset.cases, split, (FoldMargins(0.9).in_fold,))], "")
        keys = [item.key for case in dataset.cases for item in case.items]
        return keys, outcome.table("windows").drop(columns="label").select_dtypes("number")

    def altered(subject, level):
        return signal(subject, np.where((subject < 2) & (np.arange(6) >= 3), 1 - level, level))

    keys, plain = fold("plain", label)
    other_keys, relabelled = fold("relabelled", lambda s, level: label(s, level[::-1] if s < 2 else level))
    assert other_keys == keys
    pd.testing.assert_frame_equal(relabelled, plain)
    later, early = fold("later", label, altered)[1], plain["stop"] < 50
    np.testing.assert_allclose(later[early], plain[early], atol=0.01)
    assert not np.allclose(later[~early], plain[~early], atol=0.1)


def test_shuffled_timelines_keep_their_length_and_their_shares(tmp_path):
    cases = find_cases(configure(*write(tmp_path / "in", index), "target=number").inputs).cases
    for old, new in zip(
        cases, shuffled(cases, [[c.subject for c in cases]], np.random.default_rng(0)), strict=True
    ):
        [timeline] = new.timelines
        assert (timeline.start[0], timeline.stop[-1]) == (0, SECONDS)
        np.testing.assert_allclose(timeline.start[1:], timeline.stop[:-1])
        assert timeline.label @ (timeline.stop - timeline.start) / SECONDS == pytest.approx(50)
        assert len(timeline.label) == 7 and replace(new, items=old.items) == old


def test_a_window_takes_the_class_that_nearly_covers_it_or_the_mean():
    start, stop = np.array([0.0, 10, 30]), np.array([10.0, 20, 40])
    windows = np.array([0, 0.5, 5, 14, 18, 45.0])
    classes = Timeline(start, stop, np.array(["a", "b", "a"], object)).over(windows, windows + 10)
    assert classes.tolist() == ["a", "a", "", "", "", ""]
    numbers = Timeline(start, stop, np.array([1.0, 3, 9])).over(windows, windows + 10)
    np.testing.assert_allclose(numbers, [1, 1.1, 2, 3, np.nan, np.nan])


@pytest.mark.parametrize("seed", range(3))
def test_the_past_is_a_weighted_mean_of_earlier_windows_of_the_same_recording(seed):
    rng = np.random.default_rng(seed)
    recording = np.repeat([0, 1], [400, 300])
    onset = np.concatenate([np.cumsum(rng.choice([1.0, 1, 1, 9], size)) for size in (400, 300)])
    x = np.where(rng.random((700, 2)) < 0.1, np.nan, rng.standard_normal((700, 2))).astype(np.float32)
    x[[0, 400]] = 1
    windows = rng.integers(150 * seed, 700, 40)
    found = with_past(x.__getitem__, recording, onset, windows, (2, 7))
    for row, window in zip(found, windows, strict=True):
        before = (recording == recording[window]) & (np.arange(700) <= window)
        weights = [np.exp((onset[before] - onset[window]) / span) for span in (2, 7)]
        past = [weight @ np.nan_to_num(x[before]) / (weight @ ~np.isnan(x[before])) for weight in weights]
        np.testing.assert_allclose(row, np.concatenate([x[window], *past]), atol=1e-5)


def test_margins_cover_a_new_subject():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        errors = rng.standard_t(3, 30)
        cases = pd.DataFrame({"subject": range(20), "label": 0.0, "predicted": errors[:20]})
        covered.append((abs(errors[20:]) <= Margins.fit(cases, None, 0.9).case).mean())
    assert 0.88 < np.mean(covered) < 0.93
