"""Electrodes without contact: in clusters, in small and bipolar montages, and beside a reference of zeros."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eegaware.cleaning.common_channels import Montage, choose_layout
from eegaware.cleaning.recipe import Recipe
from eegaware.errors import InputError
from eegaware.recordings.recording import Recording
from tests.cleaning.signals import BANDS, DEFAULT, NAMES, WINDOW, cleaned, eeg, error, run, source_of

FOUR = ("Fp1", "Fp2", "F7", "F8")
HEADBAND = ("Fp1-O1", "Fp1-O2", "Fp1-F7", "F8-F7", "F7-O1", "F8-O2", "Fp1-F8")
AS_RECORDED = replace(DEFAULT, reference="none")
N = 30 * 128


def rows(names):
    return [NAMES.index(name) for name in names]


def hiss(count, size=1e-4, seed=1):
    return size * np.random.default_rng(seed).standard_normal((count, N))


def paired(data, pairs=HEADBAND):
    bipolar = np.array([np.subtract(*data[rows(pair.split("-"))]) for pair in pairs])
    return source_of(bipolar, names=pairs, bipolar=True, cap="10-20")


UNPLUGGED = {
    "shared hiss": lambda n: hiss(1) + hiss(n, 2e-5, 2),
    "shared hiss of the size of EEG": lambda n: hiss(1, 2e-5) + hiss(n, 4e-6, 2),
    "own hiss": hiss,
    "shared drift": lambda n: 8 * eeg(30, seed=9)[:1] + hiss(n, 1e-5),
    "nearly silent": lambda n: hiss(1, 3e-7) + hiss(n, 1e-7, 2),
}


@pytest.mark.parametrize("kind", UNPLUGGED)
@pytest.mark.parametrize("cluster", [("T8", "P4", "P8", "O2"), ("Fp1", "F7"), ("F7", "F3", "T7", "C3", "P7")])
def test_unplugged_neighbours_are_all_found(rest, cluster, kind):
    data = rest[:, : 2 * N : 2].copy()
    data[rows(cluster)] = UNPLUGGED[kind](len(cluster))
    assert set(run(source_of(data, 125)).quality.interpolated) == set(cluster)


def test_a_mostly_unplugged_cap_is_refused_for_its_dead_channels():
    data = eeg(30)
    data[7:] = UNPLUGGED["shared hiss"](12)
    with pytest.raises(InputError, match=r"a\.edf: 12 of the 19 .*T7 \(noisy\)"):
        run(source_of(data))


@pytest.mark.parametrize("site", ["Cz", "Fz", "P3"])
def test_a_reference_of_zeros_is_recovered(rest, site):
    found = run(source_of(rest - rest[rows([site])], 250))
    assert found.quality.interpolated == found.quality.lacking == {}
    assert error(found.data, run(source_of(rest, 250)).data) < 1e-5


def test_a_dead_channel_is_told_from_the_reference(rest):
    data = rest - rest[rows(["Cz"])]
    data[rows(["O1"])] = 0
    assert run(source_of(data, 250)).quality.interpolated == {"O1": "flat"}
    for data in (rest.copy(), rest - rest.mean(axis=0)):
        data[rows(["Pz"])] = 0
        assert run(source_of(data, 250)).quality.interpolated == {"Pz": "flat"}


def test_a_reference_of_zeros_has_no_signal_as_recorded():
    data = eeg(30)
    quality = run(source_of(data - data[rows(["Cz"])]), AS_RECORDED).quality
    assert (quality.interpolated, quality.lacking) == ({}, {"Cz": "the file's reference"})


DEAD = {
    "flat": lambda: np.zeros(N),
    "NaN": lambda: np.full(N, np.nan),
    "noisy": lambda: hiss(3),
    "saturated": lambda: np.clip(100 * eeg(30, seed=3)[:3], -5e-4, 5e-4),
}


@pytest.mark.parametrize("why", DEAD)
@pytest.mark.parametrize("volts", [True, False])
def test_four_channels_go_on_with_the_one_that_is_left(why, volts):
    data = eeg(30, names=FOUR)
    whole = run(source_of(data, names=FOUR), AS_RECORDED).data
    data[1:] = DEAD[why]()
    found = run(source_of(data, names=FOUR, unit_known=volts), AS_RECORDED)
    assert found.quality.lacking == dict.fromkeys(FOUR[1:], why)
    assert (found.quality.interpolated, found.quality.usable_windows) == ({}, 5)
    assert found.chunks[0].good.tolist() == [True, False, False, False]
    assert error(found.data[0], whole[0]) < 1e-6
    assert not found.data[1:].any()
    with pytest.raises(InputError, match=rf"a\.edf: it cannot be re-referenced without Fp2 \({why}\)"):
        run(source_of(data, names=FOUR, unit_known=volts))


def test_a_dead_channel_stays_out_of_the_average():
    data = eeg(30, names=FOUR)
    three = run(source_of(data[:3], names=FOUR[:3])).data
    data[3] = hiss(1)
    assert error(run(source_of(data, names=FOUR)).data[:3], three) < 1e-6


def test_a_nearly_silent_channel_does_not_condemn_the_others():
    data = eeg(30, names=FOUR)
    data[2] = hiss(1, 2e-7)
    for volts in (True, False):
        assert run(source_of(data, names=FOUR, unit_known=volts)).quality.lacking == {"F7": "flat"}


@pytest.mark.parametrize("volts", [True, False])
def test_asymmetry_and_focal_slowing_are_kept_on_four_channels(real, volts):
    data = real[rows(FOUR)]
    slowing = 2e-4 * np.outer([0.3, 0, 1, 0], np.sin(2 * np.pi * 1.5 * np.arange(15_000) / 250))
    for found in (data * np.array([[0.15], [1], [0.15], [1]]), data + slowing):
        assert run(source_of(found, 250, FOUR, unit_known=volts)).quality.lacking == {}


def test_a_headband_goes_on_without_the_pairs_of_its_dead_electrodes():
    data = eeg(30)
    data[rows(["O1", "O2"])] = hiss(2)
    quality = run(paired(data)).quality
    assert set(quality.lacking) == {"Fp1-O1", "Fp1-O2", "F7-O1", "F8-O2"}
    assert quality.usable_windows == 5


def test_a_model_of_the_first_revision_keeps_its_answers_and_warns():
    data = eeg(30, names=FOUR)
    data[3] = hiss(1)
    source = source_of(data, names=FOUR)
    layout = replace(choose_layout([Montage.of(source, "a.edf")], DEFAULT.channels), revision=1)
    found = cleaned(source, Recording(Path("a.edf")), Recipe(AS_RECORDED, BANDS, WINDOW, layout))
    assert found.chunks[0].good.all()
    assert "F8 (noisy)" in found.quality.problems[0]
