"""What the default removes, and the findings of injured brains that it must leave."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from eegaware.cleaning.interpolation import Sensors, interpolation_matrix
from eegaware.cleaning.steps import Reject
from eegaware.errors import InputError
from eegaware.recordings.channel_names import standard_positions
from tests.cleaning.signals import DEFAULT, MINIMAL, NAMES, blinks, eeg, error, field, preset, run, source_of

T = np.arange(15_000) / 250
C3, P3 = NAMES.index("C3"), NAMES.index("P3")
LEFT = standard_positions(NAMES)[:, :1] < -0.015


def default(data, steps=DEFAULT, **fields):
    return run(source_of(data, 250, **fields), steps)


def noise(*shape):
    return np.random.default_rng(5).standard_normal(shape)


def bursts(data, period, floor):
    return data * np.convolve(np.where((T + 5) % period < 1.5, 4, floor), np.hanning(51) / 25, "same")


FINDINGS = {
    "none": lambda x: x,
    "large slow waves": lambda x: x + 3e-4 * np.outer(field("Cz", 0.1), np.sin(2 * np.pi * 1.1 * T)),
    "a run of frontal delta": lambda x: (
        x + 2e-4 * np.outer(field("AFz", 0.08), np.sin(2 * np.pi * 2 * T) * np.exp(-(((T - 30) / 2) ** 2)))
    ),
    "triphasic waves": lambda x: (
        x
        + 1.5e-4
        * np.outer(
            field("AFz", 0.09), np.cos(2 * np.pi * 3 * (T % 3 - 1)) * np.exp(-(((T % 3 - 1) / 0.2) ** 2))
        )
    ),
    "focal slowing": lambda x: (
        x + 2e-4 * np.outer(field("T7", 0.05), np.sin(2 * np.pi * 1.5 * T) * (T % 20 < 4))
    ),
    "low voltage": lambda x: np.round(0.1 * x / 2e-7 + noise(*x.shape)) * 2e-7,
    "burst suppression": lambda x: bursts(x, 8, 0.05),
    "rare bursts": lambda x: bursts(x, 55, 0.05),
    "asymmetry": lambda x: x * np.where(LEFT, 0.1, 1) + 5e-7 * noise(*x.shape),
}


@pytest.mark.parametrize("finding", FINDINGS)
def test_findings_are_kept(rest, finding):
    data = FINDINGS[finding](rest)
    result = default(data)
    assert result.quality.interpolated == {}
    assert result.quality.usable_windows == 11
    assert error(result.data, default(data, MINIMAL).data) < 0.05


@pytest.mark.parametrize("every", [2.1, 4.3, 25])
def test_blinks_and_a_dead_channel_are_removed_and_reported(rest, every):
    times = np.arange(1.5, 59, every)
    spoilt = rest + blinks(times, len(T), 250)
    spoilt[P3] = 0
    result, truth = default(spoilt), default(rest, MINIMAL).data
    assert result.quality.interpolated == {"P3": "flat"}
    assert abs(result.quality.blinks - len(times)) <= 1
    assert result.quality.usable_windows == 11
    peaks = np.round(times * 100).astype(int)
    assert np.abs((result.data - truth)[:2, peaks].mean(axis=1)).max() < 0.15 * 150e-6
    assert error(result.data[:2], truth[:2]) < 0.5 * error(default(spoilt, MINIMAL).data[:2], truth[:2])
    assert np.corrcoef(result.data[P3], truth[P3])[0, 1] > 0.7


def test_ica_removes_blinks_and_is_seeded(real):
    times = np.arange(1.5, 39, 3.1)
    rest = real[:, :10_000]
    spoilt = rest + blinks(times, 10_000, 250)
    spoilt[P3] = 0
    steps = preset("ica", "preprocess.blinks.enabled=false", "preprocess.ica.components=10")
    result, truth = default(spoilt, steps), default(rest, MINIMAL).data
    assert result.quality.components["eye"] >= 1
    assert result.quality.interpolated == {"P3": "flat"}
    assert np.abs((result.data - truth)[:2, np.round(times * 100).astype(int)].mean(axis=1)).max() < 15e-6
    assert error(result.data[-2:], truth[-2:]) < 0.3
    assert np.array_equal(default(spoilt, steps).data, result.data)


FAULTS = {
    "flat": lambda x: np.full_like(x, 0.01),
    "NaN": lambda x: np.where(np.arange(len(x)) % 700 == 0, np.nan, x),
    "saturated": lambda x: np.clip(20 * x, -1e-4, 1e-4),
    "noisy": lambda x: x + 2e-4 * noise(len(x)),
    "popping": lambda x: x + 5e-4 * np.exp(-(T % 6) / 0.2),
}


@pytest.mark.parametrize(
    ("why", "spoil"),
    [
        *FAULTS.items(),
        ("flat", lambda x: 1e-8 * noise(len(x))),
        ("flat", lambda x: np.where(T < 30, x, 0)),
        ("NaN", lambda x: np.full_like(x, np.inf)),
        ("noisy", lambda x: 2e-5 * noise(len(x))),
    ],
)
def test_bad_channel_is_found_before_it_reaches_the_reference(rest, why, spoil):
    spoilt = rest.copy()
    spoilt[C3] = spoil(rest[C3])
    result = default(spoilt)
    assert result.quality.interpolated == {"C3": why}
    assert result.quality.usable_windows == 11
    others = np.arange(19) != C3
    assert error(result.data[others], default(rest).data[others]) < 0.06


def test_bridged_channels_are_found(rest):
    rest[[C3, P3]] = rest[[C3, P3]].mean(axis=0) + 1e-7 * noise(2, len(T))
    assert default(rest).quality.interpolated == {"C3": "bridged with P3", "P3": "bridged with C3"}


def test_channel_that_the_file_marks_bad_is_interpolated():
    assert default(eeg(20, 250), bad=("O1",)).quality.interpolated == {"O1": "marked bad"}


def test_too_many_bad_channels_are_refused_by_name():
    data = eeg(20, 250)
    data[:7] = 0
    with pytest.raises(InputError, match=r"a\.edf: 7 of the 19 .*Fp1 \(flat\)"):
        default(data)


def test_interpolation_agrees_with_mne():
    positions = standard_positions(NAMES)
    raw = mne.io.RawArray(eeg(2), mne.create_info(list(NAMES), 128, "eeg"), verbose="error")
    raw.set_montage(
        mne.channels.make_dig_montage(dict(zip(NAMES, positions, strict=True)), coord_frame="head")
    )
    raw.info["bads"] = ["C3", "O2"]
    sensors, good = Sensors.of(NAMES, positions, False), ~np.isin(NAMES, raw.info["bads"])
    found = interpolation_matrix(sensors.pick(good), sensors) @ raw.get_data()[good]
    expected = raw.interpolate_bads(origin=(0, 0.015, 0.045), verbose="error").get_data()
    assert error(found[~good], expected[~good]) < 1e-3


MOMENT = (T >= 31) & (T < 33)
ARTIFACTS = {
    "electrode pop": lambda x: x + np.outer(np.arange(19) == C3, 5e-4 * MOMENT * np.exp(31 - T)),
    "muscle": lambda x: x + np.outer(field("T8", 0.06), 1e-4 * MOMENT * np.diff(noise(len(T) + 1))),
    "movement": lambda x: x + 3e-4 * MOMENT * (noise(19, 3) @ np.sin(np.pi * np.outer([2, 3, 5], T - 31))),
    "clipping": lambda x: np.clip(x + 1e-3 * MOMENT * np.sin(2 * np.pi * 1.5 * (T - 31)), -5e-4, 5e-4),
}


@pytest.mark.parametrize("cause", ARTIFACTS)
def test_only_the_windows_with_an_artifact_are_rejected(rest, cause):
    result = default(ARTIFACTS[cause](rest))
    assert result.quality.rejected == {cause: 2}
    assert result.onsets == [0, 5, 10, 15, 20, 35, 40, 45, 50]
    assert result.quality.rejected_share == pytest.approx(2 / 11)


@pytest.mark.parametrize("scale", [1e-3, 1e6, 3.7e9])
def test_cleaning_needs_no_unit(scale):
    data = ARTIFACTS["muscle"](eeg(60, 250)) + blinks([5, 12, 44], len(T), 250)
    data[P3] = FAULTS["noisy"](data[P3])
    volts, other = default(data), default(data * scale, unit_known=False)
    assert other.onsets == volts.onsets
    assert (other.quality.blinks, other.quality.interpolated) == (3, {"P3": "noisy"})
    assert error(other.data / scale, volts.data) < 1e-4
    assert other.quality.amplitude == pytest.approx(volts.quality.amplitude * scale / 1e6)


def test_amplitude_limit_applies_only_where_the_unit_is_known():
    data, steps = eeg(20, 250), replace(DEFAULT, reject=Reject(max_amplitude=10))
    with pytest.raises(InputError, match=r"a\.edf: no usable window.*3 for amplitude"):
        default(data, steps)
    assert "max_amplitude was not applied" in default(data, steps, unit_known=False).quality.problems[0]
