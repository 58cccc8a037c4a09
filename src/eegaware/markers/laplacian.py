"""Current source density: the spherical-spline surface Laplacian (Perrin et al. 1989), through MNE."""

import functools

import numpy as np

MIN_ELECTRODES = 16
"""With fewer electrodes than this, the spline cannot estimate the curvature of the potential."""


def laplacian_matrix(positions: np.ndarray) -> np.ndarray:
    """Return the (channels, channels) matrix that turns potentials into current source density.

    The sphere is the least-squares fit to the electrodes; stiffness 4, regularisation 1e-5. The result does
    not depend on the reference.
    """
    return _cached_matrix(np.asarray(positions, dtype=np.float64).tobytes())


@functools.lru_cache(maxsize=2)
def _cached_matrix(packed: bytes) -> np.ndarray:
    import mne

    positions = np.frombuffer(packed).reshape(-1, 3)
    n = len(positions)
    # |p - centre|^2 = radius^2 is linear in the centre and in radius^2 - |centre|^2.
    centre = np.linalg.lstsq(np.column_stack([2 * positions, np.ones(n)]), (positions**2).sum(axis=1))[0][:3]
    radius = np.linalg.norm(positions - centre, axis=1).mean()
    info = mne.create_info(n, 1.0, "eeg")
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    identity = mne.EvokedArray(np.eye(n), info, verbose="error")
    matrix = mne.preprocessing.compute_current_source_density(
        identity, sphere=(*centre, radius), lambda2=1e-5, stiffness=4, verbose="error"
    ).data
    matrix.flags.writeable = False
    return matrix
