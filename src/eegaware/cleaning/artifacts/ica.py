"""Independent components, labelled by ICLabel (Pion-Tonachini et al. 2019)."""

import warnings
from collections import Counter

import numpy as np

from eegaware.cleaning.interpolation import Sensors
from eegaware.cleaning.steps import BandPass, Ica

BAND = BandPass(1.0, 100.0)
"""ICLabel was trained on this band, against the average reference."""
HIGHEST_RATE = 250
SHORTEST = 20.0
"""Components mean nothing with fewer seconds of signal than this."""
_KINDS = ("brain", "muscle", "eye", "heart", "line", "channel", "other")
_MOST_SAMPLES = 40_000
_SOLVERS = {
    # With these options Picard (Ablin et al. 2018) solves extended infomax, in far fewer passes.
    "infomax": {
        "method": "picard",
        "fit_params": {"ortho": False, "extended": True, "tol": 1e-4},
        "max_iter": 200,
    },
    "fastica": {"method": "fastica", "max_iter": 500},
}


def fit_ica(data: np.ndarray, sfreq: float, sensors: Sensors, ica: Ica) -> tuple[np.ndarray, dict[str, int]]:
    """Return the (channels, channels) matrix that removes artifact components, and their count by kind.

    ``data`` (channels, samples) is filtered to ``BAND``. The matrix is spatial, so it serves the same
    recording under any other filter and rate. Channels without a position pass unchanged.
    """
    import mne
    from mne_icalabel.iclabel import iclabel_label_components

    placed = sensors.pick(sensors.placed)
    n = len(placed.names)
    centring = np.eye(n) - 1 / n
    signal = centring @ data[sensors.placed]
    # The unit may be unknown, and ICLabel's features are free of scale.
    signal *= 2e-5 / signal.std()
    variances = np.linalg.eigvalsh(np.cov(signal))
    rank = int((variances > 1e-6 * variances[-1]).sum())
    matrix = np.eye(len(data))
    if rank < 2:
        return matrix, {}
    with mne.use_log_level("error"), warnings.catch_warnings():
        # The filter is ours, so MNE's record of it is empty and both libraries would warn of that.
        warnings.filterwarnings("ignore", message=".*(not filtered between|high-pass filtered)")
        # Components that are Gaussian never settle, and are no artifacts. FastICA is the user's choice.
        warnings.filterwarnings("ignore", message=".*(did not converge|designed with extended infomax)")
        raw = mne.io.RawArray(signal, mne.create_info(list(placed.names), sfreq, "eeg"))
        points = dict(zip(placed.names, placed.electrodes[:, 0], strict=True))
        raw.set_montage(mne.channels.make_dig_montage(points, coord_frame="head"))
        raw.set_eeg_reference("average")
        model = mne.preprocessing.ICA(
            min(ica.components, rank),
            **_SOLVERS[ica.method],
            random_state=ica.seed,
        )
        model.fit(raw, decim=-(-signal.shape[1] // _MOST_SAMPLES))
        probabilities = iclabel_label_components(raw, model, inplace=False)
    kinds = np.array(_KINDS)[probabilities.argmax(axis=1)]
    removed = np.isin(kinds, ica.remove) & (probabilities.max(axis=1) >= ica.probability)
    # One channel type has one pre-whitening factor, which cancels between these two.
    unmixing = model.unmixing_matrix_ @ model.pca_components_[: model.n_components_]
    artifacts = model.get_components()[:, removed] @ unmixing[removed] @ centring
    matrix[np.ix_(sensors.placed, sensors.placed)] -= artifacts
    return matrix, dict(Counter(kinds[removed].tolist()))
