"""A spherical head: where the electrodes are, and what they see of a source."""

import functools

import numpy as np

# In an order that keeps the first few spread over the scalp; the first 19 are the 10-20 system.
SITES = (
    *("F3", "F4", "P3", "P4", "Fz", "Cz", "O1", "O2", "C3", "C4", "T7", "T8", "Pz", "Fp1", "Fp2", "F7", "F8"),
    *("P7", "P8", "Oz", "FC1", "FC2", "CP1", "CP2", "FC5", "FC6", "CP5", "CP6", "AF3", "AF4", "PO3", "PO4"),
)
EGI_NETS = {64: "GSN-HydroCel-64_1.0", 128: "GSN-HydroCel-128", 256: "GSN-HydroCel-256"}
_ECCENTRICITY = 0.5
"""A dipole this far from the centre stands for a patch of cortex blurred by the skull."""
_BACKGROUND_SOURCES = 400


def electrodes(count: int) -> tuple[str, ...]:
    """The names of ``count`` electrodes: a whole EGI net, or the first of ``SITES``."""
    return tuple(f"E{i + 1}" for i in range(count)) if count in EGI_NETS else SITES[:count]


@functools.cache
def directions(names: tuple[str, ...]) -> np.ndarray:
    """Unit vectors from the centre of the head, (names, 3): right, front, up."""
    from mne.channels import make_standard_montage

    montage = make_standard_montage(EGI_NETS.get(len(names), "spherical_1005"))
    positions = montage.get_positions()["ch_pos"]
    return on_sphere(np.array([positions[name] for name in names]))


def on_sphere(points: np.ndarray) -> np.ndarray:
    """Scale each point to unit length."""
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def lead_field(sensors: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The potential of radial dipoles in a uniform sphere, (sensors, sources), scaled to 1 above each.

    At an angle a from a dipole of eccentricity f it goes as (1 - f^2) / (1 - 2f cos a + f^2)^1.5 - 1.
    """
    f = _ECCENTRICITY

    def potential(cosine: np.ndarray | float) -> np.ndarray:
        return (1 - f * f) / np.power(1 - 2 * f * cosine + f * f, 1.5) - 1

    return potential(sensors @ sources.T) / potential(1.0)


@functools.cache
def background_mixing(names: tuple[str, ...]) -> np.ndarray:
    """Return the (names, names) matrix that correlates white noise as sources all over the brain would."""
    sources = on_sphere(np.random.default_rng(0).standard_normal((_BACKGROUND_SOURCES, 3)))
    field = on_sphere(lead_field(directions(names), sources))
    # A twentieth of the variance is local to each electrode, so dense nets keep full rank.
    return np.linalg.cholesky(0.95 * field @ field.T + 0.05 * np.eye(len(names)))
