"""The outcome of testing one case for a response to its task, as ``Feature.responses`` gives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from eegaware.markers.permutations import holm
from eegaware.markers.responses import Response, smoothed, with_signal

ALPHA = 0.05
CLIP = 2.0
"""Evoked trials are clipped at so many SDs, which costs normal noise about 1% of its information."""
Span = tuple[float, float]


class Paradigm(NamedTuple):
    """What the page says about a task's test."""

    stimuli: str
    """What a patient responds to, such as "the tones"."""
    meanings: Mapping[str, str]
    """What each component shows, in the order of the page."""
    method: str
    limits: str
    """What a response does not show."""
    origin: str = "the tone"
    """The moment from which the time of a waveform counts."""
    corrects_visits: bool = True
    """Whether Holm's correction covers all visits of a subject, and not just the components of one."""


TONES = Paradigm(
    "the tones",
    {
        "N1": "The auditory cortex registers a tone",
        "MMN": "It registers a change of tone",
        "P3": "The change draws attention",
    },
    "N1 is a trough after the standard tones. The mismatch negativity (MMN) is a trough, and P3 a peak, in deviant "
    "minus standard. Single trials are permuted, and the p-values are corrected over times, channels and components.",
    "A response does not prove awareness. Its name rests on sign and time alone, and the reference or the high-pass "
    "can mirror one component into another's window: judge by the waveforms.",
    corrects_visits=False,
)


class Component(NamedTuple):
    """The test of one component, such as the P3."""

    window: Span
    test: Response
    p_holm: float
    """The p-value corrected over all components too, so that it answers whether there is any response."""
    waves: np.ndarray | None
    """The waveforms at the test's channel: (kinds, mean and standard error, times)."""
    kinds: tuple[str, ...] = ("standard", "deviant")
    """The name of each of the ``waves``."""
    scalp_map: np.ndarray | None = None
    """The effect at each channel, at the test's latency."""
    doubt: str = ""
    """Why the result may not mean what its name says."""
    details: Mapping[str, float | str] = MappingProxyType({})
    """Further columns of responses.csv, such as ``auc``, or its own numbers of ``standards`` and ``deviants``."""
    family: int = 1
    """The number of tests that ``p_holm`` is corrected for."""
    discounted: str = ""
    """Why a wave in the window was not counted as this component."""

    @property
    def detected(self) -> bool:
        return self.p_holm <= ALPHA


class Panel(NamedTuple):
    """Lines over one axis."""

    title: str
    x: np.ndarray
    lines: Mapping[str, np.ndarray]
    """Each line as (mean and standard error, x)."""
    shaded: Sequence[Span] = ()
    level: float = 0.0
    """The height that means no effect."""


class Plot(NamedTuple):
    """A figure of one case, with panels side by side."""

    name: str
    caption: str
    panels: Sequence[Panel]
    x_label: str
    y_label: str


class ScalpMaps(NamedTuple):
    """A figure of one case, with a (channels,) map under each title."""

    name: str
    caption: str
    maps: Mapping[str, np.ndarray]
    label: str


@dataclass(frozen=True)
class Responses:
    """The tested components of one case."""

    times: np.ndarray
    channels: tuple[str, ...]
    standards: int
    deviants: int
    """With ``standards``, the numbers of frequent and of rare trials that were tested, if the task has such."""
    components: dict[str, Component] = field(default_factory=dict)
    untested: Mapping[str, str] = field(default_factory=dict)
    """Why each of the paradigm's other components could not be tested."""
    paradigm: Paradigm = TONES
    basis: str = ""
    """A sentence on what was tested. By default it counts the standards and deviants."""
    figures: Sequence[Plot | ScalpMaps] = ()
    """The figures beside those of the components' waves and maps."""
    notes: tuple[str, ...] = ()
    """What the page should add to its account of the method."""


def corrected(components: Sequence[Component]) -> list[Component]:
    """The components with Holm's correction over all of them."""
    p_values = holm([component.test.p for component in components])
    return [
        component._replace(p_holm=p, family=len(components))
        for component, p in zip(components, p_values, strict=True)
    ]


def mean_and_error(trials: np.ndarray) -> np.ndarray:
    """The mean and its standard error of one channel's (trials, times), as (2, times)."""
    trials = with_signal(trials)
    return np.array([trials.mean(axis=0), trials.std(axis=0, ddof=1) / np.sqrt(len(trials))])


def peak_component(
    test: Response,
    window: Span,
    times: np.ndarray,
    waves: Mapping[str, np.ndarray],
    effect: np.ndarray,
    smoothing: float,
) -> Component:
    """Describe a tested peak or trough, given its ``waves`` by name and the (channels, times) ``effect``.

    It lies at the edge of its window if the evidence is strongest there and the effect still grows beyond it.
    """
    effect, at = smoothed(effect, times, smoothing), int(np.abs(times - test.latency).argmin())
    size = np.sign(test.amplitude) * effect[test.channel]
    reach = 1.5 * (times[1] - times[0])
    at_edge = any(
        abs(test.latency - edge) < reach and not (0 <= at + step < len(times) and size[at + step] < size[at])
        for edge, step in zip(window, (-1, 1), strict=True)
    )
    doubt = "It lies at the edge of its window, and may be the flank of another wave."
    return Component(
        window,
        test,
        test.p,
        np.array(list(waves.values())),
        tuple(waves),
        effect[:, at],
        doubt if at_edge and test.p <= ALPHA else "",
        {"at_edge": at_edge},
    )
