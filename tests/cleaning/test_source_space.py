"""Source space, on a spherical head with four patches of cortex."""

import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import mne
import numpy as np
import pytest

import eegaware
from eegaware.cleaning.source_space import _assignments, region_matrix
from eegaware.cleaning.steps import SourceSpace
from eegaware.cleaning.survey import survey
from eegaware.errors import InputError
from eegaware.recordings.channel_names import standard_positions
from eegaware.recordings.readers import open_recording
from tests.cleaning.signals import BANDS, MINIMAL, NAMES, WINDOW, cleaned, eeg, error, write_edf
from tests.runs import train

CENTRE = np.array([0, 0.015, 0.045])
SITES = ("F3", "F4", "P3", "P4")
RADIAL = standard_positions(SITES) - CENTRE
RADIAL /= np.linalg.norm(RADIAL, axis=1, keepdims=True)
# Every other source of a patch lies on the opposite wall of a sulcus.
WALLS = np.tile([1, -1], 20)


@cache
def sphere():
    return mne.make_sphere_model(CENTRE, 0.095, relative_radii=(0.9, 1), sigmas=(0.33, 0.1))


def head(folder, normals):
    places = CENTRE + 0.06 * RADIAL.repeat(10, axis=0) + np.random.default_rng(0).normal(0, 0.003, (40, 3))
    with mne.use_log_level("error"):
        info = mne.create_info(list(NAMES), 128, "eeg")
        points = dict(zip(NAMES, standard_positions(NAMES), strict=True))
        info.set_montage(mne.channels.make_dig_montage(points, coord_frame="head"))
        space = mne.setup_volume_source_space(pos={"rr": places, "nn": normals})
        forward = mne.make_forward_solution(info, None, space, sphere())
        mne.write_forward_solution(folder / "head-fwd.fif", forward)
    (folder / "regions.txt").write_text("".join(f"under {site}\n" * 10 for site in SITES))
    return SourceSpace(str(folder / "head-fwd.fif"), (str(folder / "regions.txt"),)), forward, info


@pytest.fixture(scope="module")
def folded(tmp_path_factory):
    return head(tmp_path_factory.mktemp("head"), RADIAL.repeat(10, axis=0) * WALLS[:, None])


def recipe_for(recording, settings):
    return survey([recording], replace(MINIMAL, source=settings), BANDS, WINDOW).recipe


@pytest.mark.parametrize("oriented", [True, False])
def test_each_region_recovers_its_own_source(folded, tmp_path, oriented):
    settings, forward, _ = folded if oriented else head(tmp_path, np.tile([0.0, 0, 1], (40, 1)))
    t = np.arange(20 * 128) / 128
    courses = np.sin(2 * np.pi * np.array([[5], [9], [14], [21]]) * t)
    gain = np.einsum("crsx,rx->cr", forward["sol"]["data"].reshape(19, 4, 10, 3), RADIAL)
    data = gain @ courses
    recording = write_edf(tmp_path / "a.edf", 2e-5 * data / data.std() + 0.05 * eeg(20))
    (chunk,) = cleaned(open_recording(recording), recording, recipe_for(recording, settings)).chunks
    assert chunk.space.channels == tuple(f"under {site}" for site in SITES)
    assert not chunk.space.scalp
    assert not chunk.unit_known
    assert np.abs(chunk.space.positions - (CENTRE + 0.06 * RADIAL)).max() < 0.004
    truth = np.sin(2 * np.pi * np.array([[5], [9], [14], [21]]) * np.arange(2000) / 100)
    assert np.abs(np.diag(np.corrcoef(chunk.data, truth)[:4, 4:])).min() > 0.9


def test_operator_is_the_minimum_norm_of_mne(folded, tmp_path):
    settings, forward, info = folded
    settings = replace(settings, depth=0)
    with mne.use_log_level("error"):
        unit = mne.EvokedArray(np.eye(19), info).set_eeg_reference(projection=True)
        inverse = mne.minimum_norm.make_inverse_operator(
            unit.info, forward, mne.make_ad_hoc_cov(info), fixed=True, depth=None
        )
        sources = mne.minimum_norm.apply_inverse(unit, inverse, 1 / 9, "MNE").data
    expected = (sources * WALLS[:, None]).reshape(4, 10, 19).mean(axis=1)
    found = region_matrix(recipe_for(write_edf(tmp_path / "a.edf", eeg(12)), settings).layout, settings)
    expected *= np.sign((found * expected).sum(axis=1, keepdims=True)) * found.std() / expected.std()
    assert error(found, expected) < 1e-3


def test_key_follows_the_content_of_the_files_and_not_their_place(folded, tmp_path):
    recipe = recipe_for(write_edf(tmp_path / "a.edf", eeg(12)), folded[0])
    moved = recipe.with_files({path: shutil.copy(path, tmp_path) for path in recipe.files()})
    assert {path.parent for path in moved.files()} == {tmp_path}
    assert moved.key() == recipe.key()
    (tmp_path / "regions.txt").write_text("a\nb\n" * 20)
    assert moved.key() != recipe.key()


def test_a_moved_run_predicts_the_same_without_the_original_head(folded, tiny, cohort, tmp_path):
    originals = shutil.copytree(Path(folded[0].forward).parent, tmp_path / "head")
    train(
        tmp_path / "run",
        *tiny,
        f"preprocess.source.forward={originals / 'head-fwd.fif'}",
        f"preprocess.source.parcellation=[{originals / 'regions.txt'}]",
    )
    patient = min(cohort.parent.rglob("*rest*.edf"))
    before = eegaware.load(tmp_path / "run").predict(patient).filter(like="p_")
    shutil.rmtree(originals)
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    assert before.equals(eegaware.load(moved).predict(patient).filter(like="p_"))
    assert np.ptp(before.to_numpy()) > 0.01

    manifest = moved / "model" / "manifest.json"
    manifest.write_text(manifest.read_text().replace("source/0/", r"source\\0\\"))  # as saved on Windows
    shared = eegaware.share(moved, tmp_path / "shared")
    assert before.equals(shared.predict(patient).filter(like="p_"))
    home = str(Path.cwd()).encode()  # MNE notes it in a forward model
    assert [
        home in (run_folder / "model/source/0/head-fwd.fif").read_bytes()
        for run_folder in (moved, shared.folder)
    ] == [
        True,
        False,
    ]


def test_files_that_do_not_fit_are_named(folded, tmp_path):
    settings, recording = folded[0], write_edf(tmp_path / "a.edf", eeg(12))
    (tmp_path / "short.txt").write_text("a\nb\n")
    for wrong, message in [
        (replace(settings, forward=str(tmp_path / "no-fwd.fif")), r"no-fwd\.fif: cannot be read"),
        (replace(settings, forward=str(recording.path)), "not an EEG forward model"),
        (replace(settings, parcellation=(str(tmp_path / "short.txt"),)), "2 lines, the model 40 sources"),
    ]:
        with pytest.raises(InputError, match=message):
            recipe_for(recording, wrong)
    names = (*NAMES, "Oz")
    with pytest.raises(InputError, match="the forward model lacks Oz"):
        recipe_for(write_edf(tmp_path / "b.edf", eeg(12, names=names), names=names), settings)


def test_freesurfer_parcellations_name_the_sources_of_their_hemisphere(tmp_path):
    nibabel = pytest.importorskip("nibabel")
    spaces = [{"vertno": np.array([0, 2, 4]), "np": 6}, {"vertno": np.array([1, 3, 5]), "np": 6}]
    colours = np.array([[10, 0, 0, 0], [0, 20, 0, 0]])
    nibabel.freesurfer.write_annot(
        tmp_path / "rh.a.annot", np.array([0, 0, 0, 1, 1, -1]), colours, ["front", "back"]
    )
    assert _assignments(tmp_path / "rh.a.annot", spaces) == {3: "front-rh", 4: "back-rh"}
    mne.Label([2, 3, 4], hemi="lh").save(tmp_path / "motor-lh.label")
    assert _assignments(tmp_path / "motor-lh.label", spaces) == {1: "motor-lh", 2: "motor-lh"}
