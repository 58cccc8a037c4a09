from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
import yaml

from eegaware.errors import InputError
from eegaware.features.background import Background
from eegaware.features.base import Column
from eegaware.settings.parsing import instantiate, targeted
from tests.markers.signals import CAP, chunk_of, entry_of, power_law, space_of, values_of

SPACE = space_of(CAP)
ALPHA = Background(bands=("alpha",))


def resting(space=SPACE, peak=(10, 12), **fields):
    return chunk_of(space, 2e-5 * power_law(-1.5, (len(space.channels), 6000), peak=peak), **fields)


def test_the_yaml_lists_the_defaults():
    values = yaml.safe_load((files("eegaware.conf") / "features" / "background.yaml").read_text())[
        "background"
    ]
    assert values == targeted(Background()) and instantiate(Background, values, "") == Background()


def test_planted_markers_are_recovered():
    chunk = resting()
    chunk.data[CAP.index("P7") :] *= 2
    values = values_of(ALPHA, [chunk])
    assert values[Column("spectral_exponent", "1-40 Hz")] == pytest.approx(-1.5, abs=0.1)
    assert values[Column("peak_frequency")] == pytest.approx(10, abs=0.25)
    assert values[Column("peak_height")] == pytest.approx(12, abs=1.5)
    assert values[Column("alpha_ratio")] == pytest.approx(4, rel=0.15)
    assert values[Column("suppression_ratio")] == 0 and values[Column("continuity")] == 1


def test_without_a_rhythm_there_is_no_peak_frequency():
    values = values_of(ALPHA, [resting(peak=None)])
    assert values[Column("peak_present")] == 0 and np.isnan(values[Column("peak_frequency")])


def test_lagged_sources_raise_dwpli_and_make_modules():
    chunk, rhythms = resting(peak=None), 1e-4 * power_law(0, (3, 6000), peak=(10, 30), seed=1)
    before = values_of(ALPHA, [chunk])
    coupled = chunk.data + np.array([np.roll(rhythms[k % 3], k // 3) for k in range(19)])
    after = values_of(ALPHA, [chunk_of(SPACE, coupled)])
    assert abs(before[Column("dwpli_mean", "alpha")]) < 0.03 and after[Column("dwpli_mean", "alpha")] > 0.15
    assert (
        before[Column("dwpli_modularity", "alpha")] < 0.35 < 0.5 < after[Column("dwpli_modularity", "alpha")]
    )


def test_suppression_needs_volts_and_nothing_else_does():
    chunk = resting()
    chunk.data[:, np.arange(6000) % 500 < 200] *= 0.01
    known = values_of(ALPHA, [chunk])
    unknown = values_of(ALPHA, [replace(chunk, data=chunk.data * 2**20, unit_known=False)])
    for name, truth in ("suppression_ratio", 0.4), ("continuity", 0.6):
        assert known.pop(Column(name)) == pytest.approx(truth, abs=0.01)
        assert np.isnan(unknown.pop(Column(name)))
    assert unknown == pytest.approx(known, rel=1e-4, nan_ok=True)


def test_a_channel_without_signal_counts_as_absent():
    chunk = resting(lacking=("O2",))
    fewer = chunk_of(space_of(CAP[:-1]), chunk.data[:-1])
    chunk.data[-1] = 0
    assert values_of(ALPHA, [chunk]) == pytest.approx(values_of(ALPHA, [fewer]), rel=1e-5)


@pytest.mark.parametrize(
    ("channels", "feature", "count", "notes"),
    [
        (("EEG",), Background(), 9, 2),
        (("Fz", "Pz"), Background(), 15, 1),
        (CAP, Background(measure=None), 10, 0),
        (CAP, Background(measure="wsmi", max_channels=8), 16, 0),
        (CAP, Background(measure="aec", options={"orthogonalize": True}), 40, 0),
    ],
)
def test_columns_follow_the_channels_and_the_measure(channels, feature, count, notes):
    space = space_of(channels)
    feature.validate(space)
    (values,) = feature.transform([entry_of(feature, [resting(space)])] * 2, space, [{}])
    assert values.windows.shape == (22, count) == (22, len(feature.columns(space, "window", {})))
    assert np.isfinite(values.windows).all() and np.isfinite(values.case).all()
    assert len(feature.notes(space)) == notes


def test_the_fit_keeps_off_the_filters_slopes():
    space = replace(SPACE, passband=(1, 25))
    ranges = [column.band for column in ALPHA.columns(space, "case", {}) if "exponent" in column.measure]
    assert ranges == ["1.5-24 Hz", "1.5-20 Hz"] and "1.5-24 Hz" in ALPHA.notes(space)[0]
    assert values_of(ALPHA, [resting(space)])[Column("peak_frequency")] == pytest.approx(10, abs=0.25)
    with pytest.raises(InputError, match="band_pass"):
        ALPHA.validate(replace(SPACE, passband=(8, 13)))
