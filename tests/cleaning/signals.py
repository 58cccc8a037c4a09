"""Recordings for the cleaning tests, and the way through `clean`."""

from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from eegaware.cleaning.common_channels import Montage, choose_layout
from eegaware.cleaning.quality import Quality
from eegaware.cleaning.recipe import Preprocess, Recipe, Window
from eegaware.cleaning.steps import BadChannels, Blinks, Reject
from eegaware.cleaning.stream import clean
from eegaware.recordings.channel_names import standard_order, standard_positions
from eegaware.recordings.electrode_caps import cap_of
from eegaware.recordings.recording import Recording, Source
from eegaware.settings.parsing import parse

CONF = Path(__file__).parents[2] / "conf"
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
NAMES = tuple(standard_order(SITES.split()))
DEFAULT = Preprocess()
MINIMAL = Preprocess(bad_channels=BadChannels(False), blinks=Blinks(False), reject=Reject(False))
WINDOW = Window()


def preset(name, *overrides):
    with initialize_config_dir(str(CONF), version_base=None):
        config = compose(overrides=[f"+preprocess={name}", *overrides])
    return parse(Preprocess, OmegaConf.to_container(config.preprocess))


def field(centre, width, names=NAMES):
    """A smooth bump on the scalp, 1 at the site `centre`."""
    distance = np.linalg.norm(standard_positions(names) - standard_positions([centre]), axis=1)
    return np.exp(-0.5 * (distance / width) ** 2)


def eeg(seconds=60, sfreq=128, names=NAMES, seed=0):
    """About 20 uV of pink noise with an alpha peak, smooth over the scalp, in volts."""
    rng = np.random.default_rng(seed)
    n = round(seconds * sfreq)
    f = np.fft.rfftfreq(n, 1 / sfreq)
    shape = (f > 0.3) * (1 / (1 + f) + 0.3 * np.exp(-((f - 10) ** 2)))
    sources = np.fft.irfft(shape * rng.standard_normal((len(NAMES), len(f), 2)).view(complex)[..., 0], n)
    mixed = np.column_stack([field(site, 0.06, names) for site in NAMES]) @ sources
    return 20e-6 * (mixed / mixed.std() + 0.03 * rng.standard_normal(mixed.shape))


def first_minute(source):
    """Return the first minute of an eegmat recording, at 250 Hz."""
    assert source.channels == NAMES
    return source.read(0, 30_000)[:, ::2]


def blinks(times, n, sfreq, size=150e-6):
    weights = {"Fp1": 1, "Fp2": 0.95, "F7": 0.45, "F8": 0.42, "F3": 0.36, "F4": 0.35, "Fz": 0.33}
    weights |= dict.fromkeys(["C3", "Cz", "C4", "T7", "T8"], 0.12)
    lags = np.arange(n) / sfreq - np.asarray(times)[:, None]
    course = np.exp(-0.5 * (lags / np.where(lags < 0, 0.05, 0.09)) ** 2).sum(axis=0)
    return size * np.outer([weights.get(name, 0.04) for name in NAMES], course)


def source_of(data, sfreq=128, names=NAMES, **fields):
    fields = {"stretches": ((0, data.shape[1]),), "cap": cap_of(names), **fields}
    return Source(
        (),
        sfreq,
        data.shape[1],
        tuple(names),
        standard_positions(names),
        lambda a, b: data[:, a:b].copy(),
        **fields,
    )


def write_edf(path, data, sfreq=128, names=NAMES, **row):
    signals = [
        edfio.EdfSignal(x * 1e6, sfreq, label=name, physical_dimension="uV")
        for name, x in zip(names, data, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return Recording(path, **{"subject": path.stem, **row})


class Result(NamedTuple):
    chunks: list
    quality: Quality

    @property
    def data(self):
        (chunk,) = self.chunks
        return chunk.data

    @property
    def onsets(self):
        return [round(c.onset + start / c.space.sfreq, 3) for c in self.chunks for start in c.starts]

    def windows(self, band=None):
        return np.concatenate([c.windows(c.analytic(band) if band else c.data) for c in self.chunks])


def cleaned(source, recording, recipe):
    cleaning = clean(source, recording, recipe)
    return Result(list(cleaning.chunks()), cleaning.quality)


def run(source, preprocess=DEFAULT, window=WINDOW, bands=BANDS, **row):
    layout = choose_layout([Montage.of(source, "a.edf")], preprocess.channels)
    return cleaned(source, Recording(Path("a.edf"), **row), Recipe(preprocess, bands, window, layout))


def error(found, expected):
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))
