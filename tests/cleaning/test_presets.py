import json
from dataclasses import replace

import numpy as np
import pytest

from eegaware.cleaning.recipe import Preprocess, Recipe, Window
from eegaware.cleaning.steps import Blinks
from eegaware.cleaning.survey import survey
from eegaware.errors import InputError
from eegaware.files.storage import plain
from eegaware.recordings.readers import open_recording
from eegaware.settings.parsing import parse
from tests.cleaning.signals import BANDS, CONF, DEFAULT, WINDOW, cleaned, eeg, preset, write_edf


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_edf(tmp_path_factory.mktemp("presets") / "a.edf", eeg(60))


def test_default_file_and_default_settings_agree():
    assert preset("default") == DEFAULT


@pytest.mark.parametrize("name", sorted(path.stem for path in (CONF / "preprocess").glob("*.yaml")))
def test_every_preset_runs_on_a_minute_at_128_hz(name, recording):
    steps = preset(name, "preprocess.ica.components=4")
    found = survey([recording], steps, BANDS, WINDOW)
    result = cleaned(open_recording(recording), recording, found.recipe)
    assert result.windows("alpha").shape == (11, 19, 10 * (steps.sfreq or 128))
    assert np.isfinite(result.data).all()
    assert any("Upsampled" in note for note in found.notes) == (found.recipe.space.sfreq > 128)
    assert parse(Recipe, json.loads(json.dumps(plain(found.recipe), allow_nan=False))) == found.recipe


@pytest.mark.parametrize("name", ["unfiltered", "ge2023"])
def test_unfiltered_presets_give_the_samples_of_the_file(name, recording):
    recipe = survey([recording], preset(name), {"broadband": (0, 64)}, Window(1000 / 128, 0)).recipe
    source = open_recording(recording)
    result = cleaned(source, recording, recipe)
    assert np.array_equal(result.data, source.read(0, 7680).astype(np.float32))
    assert result.windows("broadband").shape == (7, 19, 1000)


def test_key_changes_with_all_that_changes_values(recording):
    recipe = survey([recording], DEFAULT, BANDS, WINDOW).recipe
    variants = [
        recipe,
        replace(recipe, preprocess=replace(DEFAULT, blinks=Blinks(threshold=4))),
        replace(recipe, bands=dict(reversed(recipe.bands.items()))),
        replace(recipe, window=Window(10, 0.25)),
        replace(recipe, layout=replace(recipe.layout, positions=recipe.layout.positions[::-1])),
    ]
    assert len({json.dumps(variant.key()) for variant in variants}) == len(variants)
    assert survey([recording], preset("default"), BANDS, Window(10.0)).recipe.key() == recipe.key()


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"sfreq": 0}, "sfreq"),
        ({"band_pass": {"low": 50}}, "band_pass.low"),
        ({"band_pass": {"high": float("nan")}}, "band_pass.high"),
        ({"span": {"trim": -1}}, "span.trim"),
        ({"reference": "Cz"}, "reference"),
        ({"reference": []}, "reference"),
        ({"ica": {"enable": True}}, "ica.enable"),
        ({"source": {"forward": "a-fwd.fif"}}, "source.parcellation"),
    ],
)
def test_wrong_setting_is_named(values, key):
    with pytest.raises(InputError, match=f"preprocess.{key}"):
        parse(Preprocess, values, "preprocess")
