from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
import yaml
from scipy.signal import resample
from scipy.stats import trim_mean

from eegaware.cohort.loading import recordings_of
from eegaware.connectivity.wsmi import wsmi
from eegaware.errors import InputError
from eegaware.extraction.dataset import find_cases
from eegaware.features.base import Column, Feature
from eegaware.features.markers import Markers
from eegaware.features.wsmi import WSMI
from eegaware.markers import kolmogorov_complexity, permutation_entropy
from eegaware.markers.laplacian import laplacian_matrix
from eegaware.recordings.readers import open_recording
from eegaware.settings.parsing import instantiate, targeted
from tests.cleaning.signals import cleaned, write_edf
from tests.markers.signals import CAP, FEW, chunk_of, entry_of, noise, space_of, values_of
from tests.runs import configure

SPACE = space_of()


@pytest.mark.parametrize("name", ["correntropy", "erp", "markers", "wsmi", "covariance"])
def test_the_yaml_lists_every_default(name):
    options = yaml.safe_load((files("eegaware.conf") / "features" / f"{name}.yaml").read_text())[name]
    assert options == targeted(type(instantiate(Feature, options, name))())


def test_each_marker_stands_under_its_name():
    data = noise(SPACE, 10)
    data[1] = 2e-5 * np.sin(2 * np.pi * 20 * np.arange(1000) / 100)
    chunk = chunk_of(SPACE, data)
    values = values_of(Markers(per_channel=True), [chunk])
    assert len(values) == 17 * (4 + 4)
    assert values[Column("power", "beta", "Cz")] == pytest.approx(10 * np.log10(200), abs=0.05)
    assert values[Column("relative_power", "beta", "Cz")] == pytest.approx(1, abs=0.01)
    at_cz = [values[Column(name, "", "Cz")] for name in ("median_frequency", "sef90", "sef95")]
    assert 19.9 < at_cz[0] < 20.1 < at_cz[1] < at_cz[2] < 23
    assert values[Column("spectral_entropy", "", "Fz")] > 0.99
    for name, expected in {
        "permutation_entropy": permutation_entropy(chunk.data[0], lag=3),
        "kolmogorov": kolmogorov_complexity(chunk.data[0]),
        "wsmi": np.median(wsmi(chunk.data, lag=3)[0, 1:]),
    }.items():
        assert values[Column(name, "", "Fz")] == pytest.approx(expected)


def test_reductions_over_the_windows_of_all_recordings_and_then_over_channels():
    feature = Markers()
    entries = [entry_of(feature, [chunk_of(SPACE, noise(SPACE, 40, seed))]) for seed in (0, 1)]
    (values,) = feature.transform(entries, SPACE, [{}])
    alpha = np.concatenate([entry["markers"][:, 2] for entry in entries], dtype=float)
    case = dict(zip(feature.columns(SPACE, "case", {}), values.case, strict=True))
    windows = dict(zip(feature.columns(SPACE, "window", {}), values.windows.T, strict=True))
    assert (len(case), len(windows)) == (68, 34)
    for first, reduced in (("mean", trim_mean(alpha, 0.1)), ("sd", alpha.std(axis=0))):
        assert case[Column(f"power_{first}_mean", "alpha")] == pytest.approx(reduced.mean())
        assert case[Column(f"power_{first}_sd", "alpha")] == pytest.approx(reduced.std())
    assert windows[Column("power_sd", "alpha")] == pytest.approx(alpha.std(axis=1))


def test_only_absolute_power_depends_on_the_unit():
    data, feature = noise(SPACE, 20), Markers(absolute_power=False)
    in_volts = values_of(feature, [chunk_of(SPACE, data)])
    assert len(in_volts) == 12 * 4
    assert values_of(feature, [chunk_of(SPACE, data * 2**30, unit_known=False)]) == pytest.approx(in_volts)
    assert feature.sources() == Markers(per_channel=True).sources()


def test_flat_signals_give_finite_markers():
    assert np.isfinite(list(values_of(Markers(), [chunk_of(SPACE, np.zeros((4, 1000)))]).values())).all()


def test_power_of_unknown_unit_follows_the_gain_however_small():
    data = noise(SPACE, 10)
    data[3] = 0
    large, small = (
        entry_of(Markers(), [chunk_of(SPACE, data * gain, unit_known=False)])["markers"][:, :5]
        for gain in (1e6, 1e-3)
    )
    np.testing.assert_allclose(large - small, 180, atol=0.01)


def test_markers_do_not_reveal_the_rate_of_the_file(tmp_path):
    fast = 1e-5 * np.random.default_rng(0).normal(size=(4, 128 * 60))
    write_edf(tmp_path / "a_run1.edf", fast, 128, FEW)
    write_edf(tmp_path / "a_run2.edf", resample(fast, 64 * 60, axis=1), 64, FEW)
    inputs = configure(f"data.path={tmp_path}", "features=[markers]", "bands.gamma=null").inputs
    dataset = find_cases(inputs, labelled=False)
    first, second = (
        values_of(Markers(), cleaned(open_recording(r), r, dataset.store.recipe).chunks)
        for r in recordings_of(dataset.cohort)
    )
    assert any("The markers leave out gamma" in note for note in dataset.notes)
    assert {column.band for column in first} == {"", "delta", "theta", "alpha", "beta"}
    for column in (column for column in first if column.measure.endswith("mean_mean")):
        assert second[column] == pytest.approx(first[column], rel=0.005, abs=0.001), column

    layout = dataset.store.recipe.layout
    assert find_cases(replace(inputs, layout=layout), labelled=False).store.space.ceiling == 32
    with pytest.raises(InputError, match=r"a_run2\.edf: sampled at 64 Hz, but the model reads up to 45"):
        find_cases(replace(inputs, layout=replace(layout, ceiling=None)), labelled=False)


def test_the_papers_bands_must_lie_in_the_band_pass_and_below_half_the_rate():
    assert list(Markers().band_limits(replace(SPACE, passband=(4, 30)))) == ["theta", "alpha", "beta"]
    assert list(Markers().band_limits(space_of(sfreq=50))) == ["delta", "theta", "alpha"]
    with pytest.raises(InputError, match="bands=run"):
        Markers().validate(replace(SPACE, passband=(0.1, 1)))


def test_markers_can_take_the_runs_bands():
    space = space_of(sfreq=64, bands={"slow": (1, 8), "fast": (8, 30)})
    values = values_of(Markers(bands="run"), [chunk_of(space, noise(space, 30))])
    assert values[Column("relative_power_mean_mean", "fast")] == pytest.approx(22 / 29, abs=0.03)


@pytest.mark.parametrize(("sfreq", "lag"), [(100, 3), (250, 8), (500, 16)])
def test_wsmi_scales_tau_with_the_rate(sfreq, lag, caplog):
    space = space_of(sfreq=sfreq)
    chunk = chunk_of(space, noise(space, 10))
    assert values_of(WSMI(), [chunk])[Column("wsmi", "", "Cz", "T7")] == wsmi(chunk.data, lag=lag)[1, 3]
    assert "current source density needs at least 16" in caplog.text


def test_wsmi_takes_the_laplacian_of_scalp_electrodes_only():
    space = space_of(CAP)
    chunk = chunk_of(space, noise(space, 150))
    windows, (rows, columns) = chunk.windows(chunk.data), np.triu_indices(19, 1)
    for feature, tested_space, signal in (
        (WSMI(), space, laplacian_matrix(space.positions) @ windows),
        (WSMI(csd=False), space, windows),
        (WSMI(), replace(space, scalp=False), windows),
    ):
        values = feature.extract(replace(chunk, space=tested_space))["values"]
        np.testing.assert_array_equal(values, wsmi(signal, lag=3)[:, rows, columns])
