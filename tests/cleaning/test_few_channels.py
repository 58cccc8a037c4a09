"""One to four channels, and states that change within a recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from omegaconf import OmegaConf

from eegaware.cleaning.common_channels import Montage, choose_layout
from eegaware.cleaning.recipe import Recipe
from eegaware.cleaning.steps import Reject
from eegaware.cleaning.survey import survey
from eegaware.errors import InputError
from eegaware.features.base import Example, Feature
from eegaware.recordings.recording import Recording
from eegaware.settings.parsing import instantiate
from tests.cleaning.signals import (
    BANDS,
    CONF,
    DEFAULT,
    MINIMAL,
    NAMES,
    WINDOW,
    cleaned,
    eeg,
    error,
    preset,
    run,
    source_of,
    write_edf,
)

FOREHEAD = ("Fp1", "Fp2", "F7", "F8")
MONTAGES = [("EEG",), FOREHEAD[:2], FOREHEAD]
MONITOR = preset("monitor")
T = np.arange(600 * 125) / 125


def operation(names, seed=0):
    """Ten minutes at 125 Hz in steps of 1 uV: awake, a clipped induction, burst suppression, suppression."""
    rng = np.random.default_rng(seed)
    data = eeg(600, 125, FOREHEAD[:1] if names == ("EEG",) else names, seed)
    data += (T < 60) * 2e-5 * np.diff(rng.standard_normal((len(data), len(T) + 1)))
    data += ((T > 60) & (T < 90)) * 1.3e-4 * np.sin(2 * np.pi * T)
    level = np.where(T < 300, 1, np.where((T < 480) & (T % 45 < 1.5), 3, 0.02))
    data = data * np.convolve(level, np.hanning(25) / 12, "same") + 5e-7 * rng.standard_normal(data.shape)
    return np.clip(data, -1.25e-4, 1.25e-4).round(6)


@pytest.mark.parametrize(
    ("names", "steps"), [*((names, DEFAULT) for names in MONTAGES), (("EEG",), MONITOR), (NAMES, MONITOR)]
)
def test_every_stage_of_an_operation_is_kept(names, steps):
    quality = run(source_of(operation(names), 125, names), steps).quality
    assert (quality.usable_windows, quality.interpolated) == (119, {})


def test_the_default_on_a_whole_cap_says_when_it_rejects_a_whole_stage():
    problems = run(source_of(operation(NAMES)[:, :50_000], 125)).quality.problems
    assert any("in a row" in problem and "preprocess=monitor" in problem for problem in problems)


def test_only_mostly_clipped_windows_are_lost():
    data = operation(("EEG",))
    data[0, 25_000:27_500] = 1.25e-4 * np.sign(np.sin(2 * np.pi * 3.1 * T[:2500]))
    result = run(source_of(data, 125, ("EEG",)), MONITOR)
    assert sorted(set(range(0, 595, 5)) - set(result.onsets)) == [200, 205, 210]


def test_all_rules_can_be_asked_for_on_one_channel():
    steps = replace(DEFAULT, reject=Reject(rules="all"))
    assert set(run(source_of(operation(("EEG",)), 125, ("EEG",)), steps).quality.rejected) == {
        "clipping",
        "muscle",
    }


@pytest.mark.parametrize("names", [("EEG",), FOREHEAD, NAMES])
def test_monitor_windows_depend_neither_on_later_signal_nor_on_the_unit(names):
    data = operation(names)
    whole = run(source_of(data, 125, names), MONITOR)
    early = run(source_of(1e7 * data[:, : 105 * 125] + 2048, 125, names, unit_known=False), MONITOR)
    assert early.onsets == whole.onsets[:20]
    assert error(early.windows()[:19] / 1e7, whole.windows()[:19]) < 1e-5


def test_monitor_keeps_47_hz_and_removes_the_mains():
    wanted, mains = (1e-5 * np.sin(2 * np.pi * f * T[None, :3750] + 0.1) for f in (47, 50))
    found = run(source_of(wanted + mains, 125, ("EEG",)), MONITOR).data
    assert error(found[:, 600:-600], wanted[:, 600:-600]) < 0.01


@pytest.mark.parametrize("count", [1, 2])
def test_one_or_two_channels_keep_their_reference_with_a_note(count, tmp_path):
    names = FOREHEAD[:count]
    data = eeg(20, 128, names)
    found = survey([write_edf(tmp_path / "a.edf", data, 128, names)], DEFAULT, BANDS, WINDOW)
    assert any("not re-referenced" in note for note in found.notes)
    source = source_of(data, 128, names)
    assert np.array_equal(run(source).data, run(source, replace(MINIMAL, reference="none")).data)


def test_a_model_of_the_first_revision_keeps_the_average_of_two_channels():
    source = source_of(eeg(20, 128, FOREHEAD[:2]), 128, FOREHEAD[:2])
    layout = replace(choose_layout([Montage.of(source, "a.edf")], DEFAULT.channels), revision=1)
    data = cleaned(source, Recording(Path("a.edf")), Recipe(DEFAULT, BANDS, WINDOW, layout)).data
    assert error(data[0], -data[1]) < 1e-6


def feature(name):
    values = OmegaConf.to_container(OmegaConf.load(CONF / "features" / f"{name}.yaml"))
    return instantiate(Feature, values.get(name, values), name)


@pytest.fixture(scope="module")
def single():
    return run(source_of(eeg(30, 128, ("Fp1",)), 128, ("EEG",))).chunks[0]


@pytest.mark.parametrize(
    "name",
    ["aec", "pli", "wpli", "wsmi", "ccm", "sccm", "fuzzsccm", "swc", "network", "metastates", "nmf_states"],
)
def test_features_of_pairs_refuse_one_channel_by_name(name, single):
    with pytest.raises(InputError, match=f"^{name} .*the recordings share 1"):
        feature(name).validate(single.space)


@pytest.mark.parametrize("name", ["markers", "covariance", "correntropy"])
def test_features_of_single_channels_need_no_second(name, single):
    tested, space = feature(name), single.space
    tested.validate(space)
    entries = [tested.sources()[0].extract(single)]
    state = tested.fit([Example(subject, "", entries) for subject in "ab"], space, 0)
    (values,) = tested.transform(entries, space, [state])
    assert values.case.shape == (len(tested.columns(space, "case", state)),)
    assert np.isfinite(values.case).all()
    assert any("wSMI" in note for note in tested.notes(space)) == (name == "markers")


def test_suppression_near_the_converters_step_is_signal_but_a_dropout_is_not():
    data = eeg(60, 125, ("Fp1",))
    data[:, 1250:3750] = 3e-7 * np.random.default_rng(0).standard_normal(2500)
    data[:, 5000:5500] = 0
    result = run(source_of(data.round(6), 125, ("EEG",)), MONITOR)
    assert result.onsets == [0, 5, 10, 15, 20, 25, 30, 44, 49]
    strict = replace(MONITOR, reject=Reject(enabled=False, rules="all"))
    assert len(run(source_of(data.round(6), 125, ("EEG",)), strict).onsets) < 7
