from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
import yaml
from numpy.testing import assert_array_equal

from eegaware import connectivity
from eegaware.cleaning.chunks import Chunk, Space
from eegaware.errors import InputError
from eegaware.features.base import Column, Feature
from eegaware.features.connectivity import AEC, CCM, PLI, PLV, PTE, SCCM, STE, WPLI, Coherence, FuzzSCCM
from eegaware.settings.parsing import instantiate
from tests.connectivity import plain

SPACE = Space(
    ("Fz", "Cz", "Pz"), np.full((3, 3), np.nan), 100.0, {"theta": (4, 8), "alpha": (8, 13)}, 400, 200
)
FUNCTIONS = {STE: "symbolic_transfer_entropy", PTE: "phase_transfer_entropy"}
CHUNK = Chunk(SPACE, (1e-5 * plain.mixed_noise(3, 1200)).astype(np.float32), np.array([0, 200, 800]))


@pytest.mark.parametrize("cls", [FuzzSCCM, SCCM, CCM, WPLI, PLI, AEC, Coherence, PLV, STE, PTE])
def test_the_yaml_lists_every_default(cls):
    values = yaml.safe_load((files("eegaware.conf") / "features" / f"{cls.name}.yaml").read_text())[cls.name]
    assert instantiate(Feature, values, cls.name) == cls()
    assert set(values) == {"_target_", *vars(cls())}


@pytest.mark.parametrize(
    ("cls", "options"),
    [
        (FuzzSCCM, {"score": "pooled", "k": 0.3}),
        (SCCM, {"lag": 2, "exclusion": 5}),
        (CCM, {"dimension": 4, "horizon": -1}),
        (SCCM, {"symbols": "dispersion", "classes": 3}),
        (CCM, {"normalise": False}),
        (STE, {"delay": 2}),
        (PTE, {"bins": 6}),
        (Coherence, {}),
        (PLV, {}),
        (WPLI, {}),
        (PLI, {}),
        (AEC, {"orthogonalize": True}),
    ],
)
def test_each_column_holds_the_value_that_it_names(cls, options):
    feature = cls(bands=("alpha", "theta"), **options)
    values = feature.extract(CHUNK)["values"]
    columns = feature.columns(SPACE, "window", {})
    assert values.shape == (3, len(columns)) and values.dtype == np.float32
    assert len(set(columns)) == (12 if cls.directed else 6)
    assert columns[0] == Column(cls.name, "alpha", "Fz", "Cz")
    for index, band in enumerate(feature.bands):
        z = CHUNK.analytic(band)[:, 800:]
        expected = getattr(connectivity, FUNCTIONS.get(cls, cls.name))(
            z.real if cls.directed and cls is not PTE else z, **options
        )
        assert_array_equal(feature.matrices(values, SPACE)[2, index], expected)
        for value, column in zip(values[2], columns, strict=True):
            if column.band == band:
                assert (
                    value
                    == expected[SPACE.channels.index(column.channel), SPACE.channels.index(column.partner)]
                )


@pytest.mark.parametrize(
    ("feature", "space", "message"),
    [
        (AEC(bands=("gamma",)), SPACE, "band gamma, but the run's bands are theta, alpha"),
        (AEC(bands=("alpha", "alpha")), SPACE, "twice"),
        (AEC(bands=()), SPACE, "empty"),
        (WPLI(), replace(SPACE, channels=("Cz",)), "pairs of channels"),
        (CCM(exclusion=200), SPACE, "400 samples is too short"),
    ],
)
def test_what_cannot_be_computed_is_refused_before_extraction(feature, space, message):
    with pytest.raises(InputError, match=message):
        feature.validate(space)


def test_bad_settings_are_refused_when_read():
    with pytest.raises(InputError, match="sccm takes 2 to 6"):
        instantiate(Feature, {"_target_": "eegaware.features.connectivity.SCCM", "dimension": 9}, "sccm")
