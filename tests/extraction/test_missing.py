"""A channel without signal never passes for a measurement."""

import numpy as np
import pytest

from eegaware.extraction.dataset import fill_cache, find_cases, whole_table
from eegaware.features.covariance import _with_imputed_channels
from tests.cleaning.signals import eeg, write_edf
from tests.runs import configure

SITES = ("F3", "F4", "C3", "C4", "P3")


def table_of(folder, names, dead=()):
    """Three people, of whom the last has a second recording. The first and that second have ``dead`` channels."""
    folder.mkdir()
    rows = ["subject,path,label"]
    for seed, subject in enumerate("abcc"):
        data = eeg(25, names=SITES, seed=seed)[: len(names)]
        data[np.isin(names, dead) & (seed in (0, 3))] = 0
        write_edf(folder / f"{seed}.edf", data, names=names)
        rows.append(f"{subject},{seed}.edf,MCS")
    (folder / "cohort.csv").write_text("\n".join(rows))
    config = configure(
        f"data.path={folder / 'cohort.csv'}",
        f"cache_dir={folder / 'cache'}",
        "features=[aec,wsmi,markers,covariance,swc,correntropy]",
        "preprocess.reference=none",
        "compute.workers=1",
    )
    dataset = fill_cache(find_cases(config.inputs))
    return whole_table(dataset, 0), dataset.cases


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("missing")
    return table_of(folder / "dead", SITES, ["P3"]), table_of(folder / "four", SITES[:4])


@pytest.mark.parametrize("level", ["case", "window"])
def test_what_needs_the_channel_is_missing_and_the_rest_is_as_without_it(tables, level):
    (table, cases), (four, same) = tables
    found = dict(zip(table.columns(level), table.read(cases[0], level).T, strict=True))
    expected = dict(zip(four.columns(level), four.read(same[0], level).T, strict=True))
    for (column, values), family in zip(found.items(), table.families(level), strict=True):
        pooled = family == "correntropy" and (column.channel not in SITES[:4] or column.measure == "sc")
        if "P3" in column or family == "swc" or (pooled and not column.channel):
            assert np.isnan(values).all(), column
        elif not pooled:
            assert np.isfinite(values).all(), column
            assert family == "covariance" or np.allclose(values, expected[column], 1e-3, 1e-4), column
    assert np.isfinite(table.read(cases[1], level)).all()


def test_only_the_windows_of_the_faulty_recording_are_missing(tables):
    table, cases = tables[0]
    column = [column.name for column in table.columns("window")].index("aec alpha F3 P3")
    assert np.isnan(table.read(cases[2], "window")[:, column]).tolist() == [False] * 4 + [True] * 4


def test_covariance_of_the_good_channels_is_not_disturbed(tables):
    (table, cases), (four, same) = tables
    found = dict(zip(table.columns("window"), table.read(cases[0], "window").T, strict=True))
    of_covariance = four.families("window") == "covariance"
    ours = [found[column] for column, kept in zip(four.columns("window"), of_covariance, strict=True) if kept]
    assert np.corrcoef(np.ravel(ours), four.read(same[0], "window")[:, of_covariance].T.ravel())[0, 1] > 0.95


def test_completion_keeps_what_is_known_and_gives_the_mean_back():
    rng = np.random.default_rng(0)
    mean, other = np.cov(rng.standard_normal((4, 9))), np.cov(rng.standard_normal((4, 9)))
    known = np.outer(*[[True, False, True, True]] * 2)
    whole = _with_imputed_channels(np.array([mean, other]) * known, mean)
    assert np.allclose(whole[0], mean)
    assert np.allclose(whole[1][known], other[known])
    assert np.linalg.eigvalsh(whole[1]).min() > 0
