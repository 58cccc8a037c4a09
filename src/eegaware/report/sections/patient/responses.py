"""Whether each case responds to the oddball tones, with the waveforms."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from eegaware.extraction.store import Case
from eegaware.features.erp.responses import COMPONENTS
from eegaware.features.responses import ALPHA, Component, Responses
from eegaware.report.parts.canvas import MUTED, RULE, class_legend, colour, panels
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.results import Tested
from eegaware.report.parts.text import MISSING, count, listing, p_text

_MOST_DRAWN = 12
_KINDS = ("standard", "deviant")
_MEANINGS = {
    "N1": "The auditory cortex registers a tone",
    "MMN": "It registers a change of tone",
    "P3": "The change draws attention",
}
_ABSENCE = (
    "Finding no response does not show that there is none: sleep, sedation, poor hearing, noise and few trials "
    "all hide it, also in healthy people."
)


def add_responses(page: Page, tested: Sequence[Tested]) -> None:
    if not tested:
        return
    page.findings.append(response_finding(tested))
    page.section(
        "Does this patient respond?" if len(tested) == 1 else "Who responds to the tones?",
        "Each case is tested alone, by permuting its single trials. N1 is a trough after the standard tones; the "
        "mismatch negativity (MMN) is a trough and P3 a peak in deviant minus standard. The p-values are corrected "
        f"over times, channels and the components, so a case without any response passes about {ALPHA:.0%} of the "
        f"time. {_ABSENCE} A response does not prove awareness. Its name rests on sign and time alone, and the "
        "reference or the high-pass can mirror one component into another's window: judge by the waveforms.",
    )
    table = _table(tested)
    if len(tested) == 1:
        page.table("responses", table, _components(tested[0]), _trials(tested[0]))
    else:
        shown: dict[str, list[str] | list[Cell]] = {
            "Case": [_name(patient.case) for patient in tested],
            "Trials": [
                f"{patient.responses.standards:,} and {patient.responses.deviants:,}" for patient in tested
            ],
            **{
                name: [_result(patient.responses.components.get(name)) for patient in tested]
                for name in COMPONENTS
            },
        }
        caption = "Trials are the standards and deviants that stay within the amplitude limit."
        if len(tested) > _MOST_DRAWN:
            caption += f" The first {_MOST_DRAWN} are drawn below; analyze another alone for its waveforms."
        page.table("responses", table, shown, caption)
        _add_counts(page, tested)
    for number, patient in enumerate(tested[:_MOST_DRAWN], 1):
        if patient.responses.components:
            caption = (
                f"{_name(patient.case)}: the mean and its standard error, at the channel with the strongest evidence. "
                "The tested window is shaded. Being the best of all channels, even noise shows a gap there."
            )
            page.figure(f"responses_{number}", _waveforms(patient), caption)


def response_finding(tested: Sequence[Tested]) -> Finding:
    done = [patient for patient in tested if patient.responses.components]
    if not done:
        return Finding(
            "warning", "The response to the tones could not be tested.", "Too few trials are clean."
        )
    if len(tested) > 1:
        counts = listing(
            f"{name} in {sum(name in patient.detected for patient in done):,}" for name in COMPONENTS
        )
        responding = sum(bool(patient.detected) for patient in done)
        detail = f"{counts}. Chance alone would give about {ALPHA * len(done):.1f} such cases. {_ABSENCE}"
        return Finding(
            "plain", f"{responding:,} of {count(len(done), 'tested case')} respond to the tones.", detail
        )
    if not (found := done[0].detected):
        return Finding("plain", "No response to the tones was detected.", _ABSENCE)
    detail = "That is more than noise, but does not prove awareness."
    return Finding("plain", f"The EEG responds to the tones: {listing(found)} detected.", detail)


def _table(tested: Sequence[Tested]) -> pd.DataFrame:
    rows = []
    for case, responses, microvolts in tested:
        about = {"subject": case.subject, "visit": case.visit, "label": case.label}
        trials = {"standards": responses.standards, "deviants": responses.deviants}
        for name in COMPONENTS:
            rows.append({**about, "component": name, **trials})
            if component := responses.components.get(name):
                rows[-1] |= {
                    "detected": component.detected,
                    "p": component.test.p,
                    "p_holm": component.p_holm,
                    "channel": responses.channels[component.test.channel],
                    "latency_ms": 1000 * component.test.latency,
                    "amplitude": component.test.amplitude,
                    "unit": "uV" if microvolts else "relative",
                }
    return pd.DataFrame(rows)


def _components(tested: Tested) -> dict[str, list[str] | list[Cell]]:
    found, unit = [tested.responses.components.get(name) for name in COMPONENTS], " µV" * tested.microvolts
    return {
        "Component": list(COMPONENTS),
        "What it means": [_MEANINGS[name] for name in COMPONENTS],
        "Window": [
            f"{1000 * component.window[0]:.0f}-{1000 * component.window[1]:.0f} ms" if component else MISSING
            for component in found
        ],
        "Result": [_result(component) for component in found],
        "Clearest at": [
            f"{tested.responses.channels[component.test.channel]}, {1000 * component.test.latency:.0f} ms, "
            f"{component.test.amplitude:+.1f}{unit}"
            if component and component.detected
            else MISSING
            for component in found
        ],
    }


def _trials(tested: Tested) -> str:
    responses = tested.responses
    trials = f"{count(responses.standards, 'standard')} and {count(responses.deviants, 'deviant')}"
    text = f"From {trials} within the amplitude limit."
    if responses.components and "P3" not in responses.components:
        text += " The epochs end too early for P3: lengthen features.erp.segment, if the file allows it."
    return text


def _result(component: Component | None) -> Cell:
    if component is None:
        return Cell("not tested")
    p = p_text(component.p_holm)
    text = f"{'detected' if component.detected else 'not detected'} (p {p if p[0] == '<' else f'= {p}'})"
    return Cell(text, "good" if component.detected else "plain")


def _add_counts(page: Page, tested: Sequence[Tested]) -> None:
    groups: dict[str, list[Responses]] = {}
    for patient in tested:
        groups.setdefault(patient.case.label or "no label", []).append(patient.responses)
    if not 1 < len(groups) <= len(tested) / 2:
        return
    shown = {"Label": list(groups)}
    for name in COMPONENTS:
        results = [
            [responses.components[name].detected for responses in group if name in responses.components]
            for group in groups.values()
        ]
        shown[name] = [f"{sum(detected):,} of {len(detected):,}" for detected in results]
    page.show(shown, "The cases with each response.")


def _name(case: Case) -> str:
    details = ", ".join(filter(None, [case.visit and f"visit {case.visit}", case.label]))
    return case.subject + (f" ({details})" if details else "")


def _waveforms(tested: Tested) -> Figure:
    responses = tested.responses
    titles = [
        f"{name} at {responses.channels[component.test.channel]}: "
        f"{'detected' if component.detected else 'not detected'}"
        for name, component in responses.components.items()
    ]
    figure, all_axes = panels(titles, 3, 2.3)
    time = 1000 * responses.times
    for axes, component in zip(all_axes, responses.components.values(), strict=True):
        axes.axvspan(*(1000 * np.array(component.window)), color=RULE, alpha=0.45, linewidth=0)
        axes.axhline(0, color=MUTED, linewidth=0.6)
        axes.axvline(0, color=MUTED, linewidth=0.6)
        for k, (mean, error) in enumerate(component.waves):
            axes.plot(time, mean, color=colour(k), linewidth=1.3)
            axes.fill_between(time, mean - error, mean + error, color=colour(k), alpha=0.18, linewidth=0)
        axes.set(xlabel="Time after the tone (ms)")
    all_axes[0].set(ylabel="µV" if tested.microvolts else "Relative amplitude")
    class_legend(figure, _KINDS)
    return figure
