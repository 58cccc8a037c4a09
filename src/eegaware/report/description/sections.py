"""The sections that describe the background. ``describe`` and ``evaluate`` both show these."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegaware.description.case import Description, background_table
from eegaware.description.continuity import NO_SIGNAL, NO_UNIT
from eegaware.description.excerpts import Opener, band_maps, opener, read_excerpt, typical_span
from eegaware.description.measuring import PAGE_SECONDS, REACTIVE_BANDS, SPAN
from eegaware.description.reactivity import Reactivity
from eegaware.description.spectra import BANDS
from eegaware.errors import InputError
from eegaware.recordings.recording import Recording
from eegaware.report.description import words
from eegaware.report.description.traces import MOST_TRACES, division_of, montage_page
from eegaware.report.description.trends import spectrum_chart, trends_chart
from eegaware.report.figures.scalp import Head, scalp_maps
from eegaware.report.parts.page import Cell, Finding, Page, Tile
from eegaware.report.parts.text import MISSING, count, number
from eegaware.runtime.progress import track

log = logging.getLogger(__name__)
MOST_PAGES = 9
"""Pages of traces for a case that is described alone."""
_MOST_BYTES = 6_000_000
"""No further case of a cohort is drawn once its figures weigh so much."""
_MOST_ROWS = 500
_DEFINITIONS = (
    "The terms are those of the American Clinical Neurophysiology Society, measured at 1-30 Hz on the longitudinal "
    "bipolar montage, without any automatic cleaning. Suppression is 0.5 s or more in which 80% of the pairs span "
    "under 10 µV, and attenuation is a fall below half of the background around it. Together they take up under 1% of "
    "a continuous minute, under 10% of a nearly continuous one, under 50% of a discontinuous one, and more in burst "
    "suppression. A suppressed minute is over 99% suppression. Low voltage is under 20 µV, as in some healthy adults. "
    "A marked asymmetry is over 50% in amplitude or over 1 Hz in frequency."
)


class _Shown(NamedTuple):
    """A page of traces to draw."""

    title: str
    state: str
    recording: Recording
    onset: float
    start: float
    """The same moment as ``onset``, on the case's clock."""
    stimulus: float | None = None


def save_tables(page: Page, cases: Sequence[Description]) -> None:
    """Write background.csv and trends.csv, and reactivity.csv if a stimulus was tested."""
    page.save("tables/background.csv", background_table(cases))
    page.save("tables/trends.csv", pd.concat([case.trends() for case in cases], ignore_index=True))
    tested = [_stimuli(case, test) for case in cases if (test := case.reactivity) and len(test.times)]
    if tested:
        page.save("tables/reactivity.csv", pd.concat(tested, ignore_index=True))


def verdict(case: Description) -> Finding:
    return Finding(
        "plain" if case.summary["pattern"] else "warning", words.headline(case), words.sentences(case)
    )


def findings(case: Description) -> list[Finding]:
    return [*words.cautions(case), *([words.reactivity_finding(case.reactivity)] if case.reactivity else [])]


def tiles(case: Description) -> list[Tile]:
    row = words.latest(case)
    since = f"from {words.moment(case.clock, row['start'])} on" if case.episodes else ""
    side, lower = words.weaker_side(row["asymmetry"])
    return [
        Tile(_percent(row["suppressed_share"]), "Suppression", since or "of the time"),
        Tile(_with_unit(row["voltage"], ".0f", words.MICROVOLTS), "Voltage", "peak to trough"),
        Tile(_with_unit(row["peak_frequency"], ".1f", "Hz"), "Dominant rhythm", _band(row["peak_frequency"])),
        Tile(number(lower, ".0%"), "Asymmetry", f"lower on the {side}" if lower >= 0.005 else ""),
        Tile(row["abcd"] or MISSING, "ABCD class", "" if row["abcd"] else "none assigned"),
    ]


def add_case(page: Page, case: Description, start: Callable[[str], None]) -> None:
    """Show all of one case. ``start`` opens a part under its title, as a section or as a heading."""
    shown = _pages_of(case)[:MOST_PAGES]
    if case.cells is None or not shown:
        return
    opened = opener()
    parts: list[tuple[str, Callable[[], None]]] = [
        ("Trends", lambda: _add_trends(page, case, shown, "")),
        ("Traces", lambda: _add_traces(page, case, shown, "", opened)),
    ]
    for title, add in parts if len(case.spans) > 1 else reversed(parts):
        start(title)
        add()
    if case.reactivity and len(case.reactivity.times):
        start("Reactivity")
        _add_reactivity(page, case, case.reactivity)
    start("Spectrum and scalp maps")
    _add_spectrum(page, case)
    _add_maps(page, case, opened)


def add_definitions(page: Page) -> None:
    page.paragraph(_DEFINITIONS)


def add_cohort(page: Page, cases: Sequence[Description], most: int) -> None:
    """Show a row for each case, and the first ``most`` with their sentences, trends and traces."""
    listed = cases[:_MOST_ROWS]
    names = zip(("Subject", "Visit", "Label"), zip(*(case.name for case in listed), strict=True), strict=True)
    shown = {title: list(cells) for title, cells in names if any(cells)} | _columns(
        [case.summary for case in listed]
    )
    shown |= {"Signal": [words.lasting(case.summary["seconds"]) for case in listed]}
    which = "each case" if len(listed) == len(cases) else f"the first {len(listed)} cases"
    page.show(shown, f"The pattern that holds for the longest time in {which}.", "tables/background.csv")
    drawn, weight = [case for case in cases[:most] if case.cells is not None], page.size
    for index, case in enumerate(track(drawn, "Drawing cases", len(drawn)), 1):
        if page.size - weight > _MOST_BYTES:
            drawn = drawn[: index - 1]
            break
        page.heading(str(case.name))
        for finding in (verdict(case), *findings(case)):
            page.note(finding)
        pages = _pages_of(case)[: max(1, MOST_PAGES // len(drawn))]
        if pages and case.clock.duration > 2 * SPAN:
            _add_trends(page, case, pages, f"_{index}")
        _add_traces(page, case, pages, f"_{index}", opener())
    which = f"{len(drawn)} of the {len(cases):,} cases are drawn. " if len(drawn) < len(cases) else ""
    page.paragraph(
        f"{which}Describe a case alone for its full page, with traces of every pattern that it names."
    )


def _columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {
        "Pattern": [row["pattern"] or Cell(words.state_name(row["doubt"]), "warning") for row in rows],
        "Suppression": [_percent(row["suppressed_share"]) for row in rows],
        "Attenuation": [_percent(row["attenuated_share"]) for row in rows],
        f"Voltage ({words.MICROVOLTS})": [number(row["voltage"], ".0f") for row in rows],
        "Rhythm (Hz)": [number(row["peak_frequency"], ".1f") for row in rows],
        "Asymmetry": [number(row["asymmetry"], "+z.2f") for row in rows],
        "ABCD": [row["abcd"] or MISSING for row in rows],
    }


def _percent(value: float) -> str:
    return MISSING if np.isnan(value) else words.share(value).replace("under ", "<").replace("over ", ">")


def _with_unit(value: float, spec: str, unit: str) -> str:
    return MISSING if np.isnan(value) else f"{value:{spec}} {unit}"


def _band(frequency: float) -> str:
    return "no clear peak" if np.isnan(frequency) else words.band_of(frequency)


def _pages_of(case: Description) -> list[_Shown]:
    """A typical page of each pattern and doubt, the commonest first, then of the other episodes and a stimulus."""

    def typical(spans: pd.DataFrame, state: str, title: str) -> _Shown:
        span = typical_span(spans[spans["doubt"] != NO_SIGNAL], state)
        start = span["start"] + span["example"] - span["onset"]
        return _Shown(title, state, span["recording"], span["example"], start)

    def title(state: str) -> str:
        return "A typical page" if state == NO_UNIT else words.state_name(state).capitalize()

    shown = [typical(case.spans, str(state), title(str(state))) for state in case.states.index]
    if not shown:
        return []
    shown += _around_a_stimulus(case)
    for episode in case.episodes:
        state = episode["pattern"] or episode["doubt"]
        if not any(
            page.state == state and episode["start"] <= page.start < episode["stop"] for page in shown
        ):
            shown.append(typical(episode["spans"], state, title(state)))
    return shown


def _around_a_stimulus(case: Description) -> Iterator[_Shown]:
    """The page around the stimulus whose change is the median one."""
    if (test := case.reactivity) and len(test.times):
        at = test.times[np.argsort(np.nanmax(np.abs(test.changes), axis=1))[len(test.times) // 2]]
        span = case.spans.iloc[max(0, case.spans["start"].searchsorted(at, "right") - 1)]
        onset = span["onset"] + at - span["start"]
        yield _Shown("Around a stimulus", "", span["recording"], onset - 5, at - 5, onset)


def _in_order(shown: Sequence[_Shown]) -> list[tuple[str, _Shown]]:
    return list(zip(ascii_uppercase, sorted(shown, key=lambda page: page.start), strict=False))


def _add_trends(page: Page, case: Description, shown: Sequence[_Shown], suffix: str) -> None:
    if case.cells is None:
        return
    letters = [(each.start + PAGE_SECONDS / 2, letter) for letter, each in _in_order(shown)]
    caption = (
        "The pattern of each minute, with the letters of the pages of traces; the spectrograms; the "
        "amplitude-integrated EEG (aEEG) of C3-P3 and C4-P4 or the nearest pair, between its 10th and 90th "
        "percentile; the low periods; and the ratio of the power at 8-13 Hz to that at 1-4 Hz. Artifacts "
        "are not removed."
    )
    page.figure(f"trends{suffix}", trends_chart(case, case.cells, letters), caption)
    if case.episodes and not suffix:
        times = {
            title: [words.moment(case.clock, episode[key]) for episode in case.episodes]
            for title, key in (("From", "start"), ("To", "stop"))
        }
        caption = (
            "The episodes, each with its commonest pattern. Asymmetry is (left - right) / (left + right)."
        )
        page.show(times | _columns(case.episodes), f"{caption} Every minute:", "tables/trends.csv")


def _add_traces(page: Page, case: Description, shown: Sequence[_Shown], suffix: str, opened: Opener) -> None:
    for letter, each in _in_order(shown):
        try:
            excerpt = read_excerpt(opened(each.recording), each.recording, each.onset, each.state)
        except (InputError, OSError) as error:
            log.warning("A page of %s is not drawn: %s", case.name, error)
            continue
        unit = words.MICROVOLTS if excerpt.unit_known else "units of the file"
        when = f", at {words.moment(case.clock, each.start)}" if case.clock.duration > 2 * SPAN else ""
        caption = (
            f"{letter}. {each.title}{when}. {excerpt.recording.name}, with times in seconds from its start. "
            f"A division is the distance between two traces of a chain, {division_of(excerpt):g} {unit}."
        )
        if len(excerpt.data) > MOST_TRACES:
            caption += f" {MOST_TRACES} of {len(excerpt.data)} channels are drawn."
        if np.isnan(excerpt.data).any():
            caption += " A trace is blank where it was flat, missing or overloaded."
        if not suffix and len(shown) > 1:
            page.heading(f"{letter}. {each.title}{when}")
            caption = caption.removeprefix(f"{letter}. {each.title}{when}. ")
        page.figure(f"montage{suffix}_{letter.lower()}", montage_page(excerpt, each.stimulus), caption)


def _add_spectrum(page: Page, case: Description) -> None:
    during = (
        f", while the pattern is {case.summary['pattern']}"
        if len(case.states) > 1 and case.summary["pattern"]
        else ""
    )
    during = ", in each episode" if case.episodes else during
    caption = (
        f"The mean of the pairs' spectra in decibels{during}. ABCD: A has no peak above 4 Hz, B one at 4-8 Hz, C also "
        "one at 13-24 Hz, and D peaks at 8-13 and 13-24 Hz. The classes are meant to be read by eye."
    )
    curves = {f"From {words.moment(case.clock, e['start'])}": e["spectrum"][2] for e in case.episodes}
    page.figure("spectrum", spectrum_chart(case, curves), caption)


def _add_maps(page: Page, case: Description, opened: Opener) -> None:
    try:
        maps = band_maps(case, opened)
    except (InputError, OSError) as error:
        log.warning("No scalp maps of %s are drawn: %s", case.name, error)
        return
    if maps is None or (head := Head.at(maps.channels, maps.positions)).ring:
        page.paragraph("Scalp maps need at least three channels with signal, at known places.")
        return
    unit, titled = f" {words.MICROVOLTS}\N{SUPERSCRIPT TWO}" if case.unit_known else "", {}
    for band, power in maps.power.items():
        middle = float(np.nanmedian(power))
        level = f"\nmedian {middle:{'.0f' if middle >= 10 else '.2g'}}{unit}" if unit else ""
        with np.errstate(divide="ignore", invalid="ignore"):
            titled[f"{band.capitalize()}, {BANDS[band][0]:g}-{BANDS[band][1]:g} Hz{level}"] = 10 * np.log10(
                power / middle
            )
    caption = (
        "Power relative to the median channel, from typical pages spread over the record. Single "
        "electrodes are referenced to their average. Eye movements show as frontal delta, and muscle as "
        f"beta at the rim. {head.remark}"
    )
    page.figure("band_maps", scalp_maps(head, titled, "dB"), caption)


def _add_reactivity(page: Page, case: Description, test: Reactivity) -> None:
    page.note(words.reactivity_finding(test))
    page.paragraph(
        f"The power in the {test.seconds} s after each stimulus is compared with that in the {test.seconds} s before, "
        "with the nearest seconds weighing most. "
        "Seconds with muscle and the pairs by the eyes are left out. The p-value says how often the same stimuli, "
        f"shifted to other times of this record, give as large a mean change in any band. {len(test.times):,} of "
        f"{count(test.marked, 'annotation')} were tested; those within 20 s of another count as one. A change may "
        "also be movement, or discharges that the stimulus provokes."
    )
    shown: dict[str, list[str]] = {
        "Stimulus at": [words.moment(case.clock, at) for at in test.times[:_MOST_ROWS]]
    }
    for band, changes in zip(REACTIVE_BANDS, test.changes[:_MOST_ROWS].T, strict=True):
        shown[f"{band.capitalize()} (dB)"] = [number(change, "+z.1f") for change in changes]
    page.show(shown, "Power after the stimuli, relative to before.", "tables/reactivity.csv")


def _stimuli(case: Description, test: Reactivity) -> pd.DataFrame:
    changes = {f"{band}_change": change for band, change in zip(REACTIVE_BANDS, test.changes.T, strict=True)}
    times = {
        "start": test.times,
        "clock": [case.clock.wall(at) for at in test.times],
        "seconds": test.seconds,
    }
    return pd.DataFrame({**case.name._asdict(), **times, **changes, "p": test.p, "detected": test.detected})
