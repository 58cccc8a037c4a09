"""Whether each case responds to its tasks: a section for each task, and one table of all tests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegaware.extraction.store import Case
from eegaware.features.responses import ALPHA, Component, Panel, Plot, Responses, ScalpMaps
from eegaware.report.figures.responses import draw_plot
from eegaware.report.figures.scalp import Head, scalp_maps
from eegaware.report.parts.page import Cell, Finding, Page
from eegaware.report.parts.results import Tested
from eegaware.report.parts.text import MISSING, count, listing, p_text

_MOST_DRAWN = 12
_FILE = "tables/responses.csv"
_COLUMNS = (
    *("subject", "visit", "label", "component", "standards", "deviants", "detected", "p", "p_holm"),
    *("channel", "latency_ms", "amplitude", "unit"),
)
_ABSENCE = (
    "Finding no response is no evidence of absence: sleep, sedation, poor hearing, noise and few trials all hide it, "
    "also in healthy people."
)


def add_responses(page: Page, tested: Sequence[Tested]) -> None:
    """Add a section and a finding for each task, and save all tests as one table."""
    if tested:
        page.save(_FILE, _table(tested))
    by_task: dict[str, list[Tested]] = {}
    for patient in tested:
        by_task.setdefault(patient.responses.paradigm.stimuli, []).append(patient)
    drawn = 0
    for patients in by_task.values():
        page.findings.append(response_finding(patients))
        _add_results(page, patients)
        for patient in patients[:_MOST_DRAWN]:
            drawn += 1
            _add_figures(page, patient, f"responses_{drawn}", headed=len(patients) > 1)


def response_finding(tested: Sequence[Tested]) -> Finding:
    """The verdict on the cases of one task."""
    stimuli = tested[0].responses.paradigm.stimuli
    done = [patient for patient in tested if patient.responses.components]
    if not done:
        reasons = dict.fromkeys(
            reason for patient in tested for reason in patient.responses.untested.values()
        )
        detail = next(iter(reasons), "Too few trials are clean.")
        return Finding("warning", f"The response to {stimuli} could not be tested.", detail)
    if len(tested) > 1:
        return _cohort_finding(done, len(tested))
    components, remarks = done[0].responses.components, _remarks(done[0].responses)
    figures = [f"{_decoding(part)}." for part in components.values() if "auc" in part.details]
    detail = " ".join(
        [*figures, *(f"{name}: {text}" if len(components) > 1 else text for name, text in remarks.items())]
    )
    if not (found := done[0].detected):
        lead = f"No response to {stimuli} was detected."
        return Finding("warning" if remarks else "plain", lead, f"{detail} {_ABSENCE}".strip())
    names = _names(done)
    lead = f"The EEG responds to {stimuli}" + (f": {listing(found)} detected." if len(names) > 1 else ".")
    missed = [name for name in components if name not in found]
    closing = "That is more than noise, but does not prove awareness."
    closing += f" Not detecting {listing(missed)} is no evidence of absence." * bool(missed)
    return Finding("warning" if remarks else "plain", lead, f"{detail} {closing}".strip())


def _cohort_finding(done: Sequence[Tested], cases: int) -> Finding:
    paradigm, names = done[0].responses.paradigm, _names(done)
    responding = sum(bool(patient.detected) for patient in done)
    counts = listing(f"{name} in {sum(name in patient.detected for patient in done):,}" for name in names)
    chances = len({patient.case.subject for patient in done}) if paradigm.corrects_visits else len(done)
    doubted = sum(bool(_remarks(patient.responses)) for patient in done) + cases - len(done)
    sentences = [
        f"{counts[0].upper()}{counts[1:]}." * (len(names) > 1),
        f"Chance alone would give about {ALPHA * chances:.2g} such cases.",
        f"Read the remarks on {count(doubted, 'case')} below." * bool(doubted),
        _ABSENCE,
    ]
    lead = f"{responding:,} of {count(len(done), 'tested case')} respond to {paradigm.stimuli}."
    return Finding("plain", lead, " ".join(filter(None, sentences)))


def _add_results(page: Page, tested: Sequence[Tested]) -> None:
    paradigm, names = tested[0].responses.paradigm, _names(tested)
    visits = paradigm.corrects_visits and len({patient.case.subject for patient in tested}) < len(tested)
    unit = "The visits of a subject are corrected together, so a subject" if visits else "A case"
    notes = dict.fromkeys(note for patient in tested for note in patient.responses.notes)
    page.section(
        f"Does this patient respond to {paradigm.stimuli}?"
        if len(tested) == 1
        else f"Who responds to {paradigm.stimuli}?",
        f"Each case is tested alone. {paradigm.method} {unit} without any response tests positive at most "
        f"about {ALPHA:.0%} of the time. {' '.join(notes)}",
    )
    page.paragraph(f"{_ABSENCE} {paradigm.limits}")
    if len(tested) == 1:
        page.show(_components(tested[0], names), _basis(tested[0].responses), _FILE)
    else:
        shown: dict[str, list[str] | list[Cell]] = {"Case": [_name(patient.case) for patient in tested]}
        if any(patient.responses.standards for patient in tested):
            shown["Standards and deviants"] = [
                f"{patient.responses.standards:,} and {patient.responses.deviants:,}" for patient in tested
            ]
        for name in names:
            found = [patient.responses.components.get(name) for patient in tested]
            shown |= {
                name if len(names) > 1 else "Result": [_result(part) for part in found],
                **_decoded(found),
            }
        caption = "The p-values are corrected."
        if len(tested) > _MOST_DRAWN:
            caption += f" The first {_MOST_DRAWN} cases are drawn below; test another alone for its figures."
        page.show(shown, caption, _FILE)
        _add_counts(page, tested, names)
    remarks = [
        (_name(patient.case), name, text)
        for patient in tested
        for name, text in _remarks(patient.responses).items()
    ]
    if remarks:
        page.show(dict(zip(("Case", "Component", "Remark"), zip(*remarks, strict=True), strict=True)))


def _names(tested: Sequence[Tested]) -> list[str]:
    """The components of a task, also those that a user's feature adds to its paradigm's."""
    found = (name for patient in tested for name in patient.responses.components)
    return list(dict.fromkeys([*tested[0].responses.paradigm.meanings, *found]))


def _remarks(responses: Responses) -> dict[str, str]:
    """For each component that needs it, why it was not tested, cannot be detected or is in doubt."""
    remarks = dict(responses.untested)
    for name, component in responses.components.items():
        if component.discounted:
            remarks[name] = component.discounted
        elif component.detected and component.doubt:
            remarks[name] = component.doubt
        elif (
            not component.detected
            and float(component.details.get("smallest_p", 0)) * component.family > ALPHA
        ):
            remarks[name] = (
                component.doubt
                or "So few pairs may not reach significance, however clear the response. Record more."
            )
    return remarks


def _table(tested: Sequence[Tested]) -> pd.DataFrame:
    rows = []
    for patient in tested:
        case, responses, remarks = patient.case, patient.responses, _remarks(patient.responses)
        about = {"subject": case.subject, "visit": case.visit, "label": case.label}
        trials = (
            {"standards": responses.standards, "deviants": responses.deviants} if len(responses.times) else {}
        )
        for name in _names([patient]):
            rows.append({**about, "component": name, **trials, "remark": remarks.get(name, "")})
            if component := responses.components.get(name):
                rows[-1] |= {
                    "detected": component.detected,
                    "p": component.test.p,
                    "p_holm": component.p_holm,
                    "channel": responses.channels[component.test.channel],
                    "latency_ms": 1000 * component.test.latency,
                    "amplitude": component.test.amplitude,
                    "unit": "uV" if patient.microvolts else "relative",
                    **component.details,
                }
    table = pd.DataFrame(rows)
    table = table.reindex(
        columns=[*_COLUMNS, *(name for name in table if name not in (*_COLUMNS, "remark")), "remark"]
    )
    return table.astype({name: "Int64" for name in ("standards", "deviants", "pairs") if name in table})


def _components(tested: Tested, names: Sequence[str]) -> dict[str, list[str] | list[Cell]]:
    found = [tested.responses.components.get(name) for name in names]
    return {
        "Component": list(names),
        "What it means": [tested.responses.paradigm.meanings.get(name, "") for name in names],
        "Window": [_window(component) if component else MISSING for component in found],
        "Result": [_result(component) for component in found],
        **_decoded(found),
        "Clearest at": [_place(tested, part) if part and part.detected else MISSING for part in found],
    }


def _decoded(found: Sequence[Component | None]) -> dict[str, list[str]]:
    """The columns that only a decoded response has."""
    details = [component.details if component else {} for component in found]
    columns = {"AUC": ("auc", ".2f"), "Pairs": ("pairs", "d"), "Smallest possible p": ("smallest_p", ".2g")}
    return {
        header: [format(figures[name], spec) if name in figures else MISSING for figures in details]
        for header, (name, spec) in columns.items()
        if any(name in figures for figures in details)
    }


def _decoding(component: Component) -> str:
    details = component.details
    return (
        f"The AUC of {details['pairs']} pairs is {details['auc']:.2f} with {_p(component)}, and the smallest p "
        f"that the design allows is {details['smallest_p']:.2g}"
    )


def _window(component: Component) -> str:
    start, stop = component.window
    return f"{start:g}-{stop:g} s" if stop >= 2 else f"{1000 * start:.0f}-{1000 * stop:.0f} ms"


def _place(tested: Tested, component: Component) -> str:
    test, unit = component.test, component.details.get("unit", "µV" * tested.microvolts)
    when = f"{1000 * test.latency:.0f} ms" if np.isfinite(test.latency) else component.details.get("band")
    parts = (tested.responses.channels[test.channel], when, f"{test.amplitude:+.1f} {unit}".strip())
    return ", ".join(str(part) for part in parts if part)


def _basis(responses: Responses) -> str:
    trials = f"{count(responses.standards, 'standard')} and {count(responses.deviants, 'deviant')}"
    return responses.basis or f"From {trials} within the amplitude limit." * bool(responses.standards)


def _p(component: Component) -> str:
    p = p_text(component.p_holm)
    return f"p {p if p[0] == '<' else f'= {p}'}"


def _result(component: Component | None) -> Cell:
    if component is None:
        return Cell("not tested")
    if not component.detected:
        return Cell(f"not detected ({_p(component)})")
    if component.doubt:
        return Cell(f"detected, with a remark ({_p(component)})", "warning")
    return Cell(f"detected ({_p(component)})", "good")


def _add_counts(page: Page, tested: Sequence[Tested], names: Sequence[str]) -> None:
    groups: dict[str, list[Responses]] = {}
    for patient in tested:
        groups.setdefault(patient.case.label or "no label", []).append(patient.responses)
    if not 1 < len(groups) <= len(tested) / 2:
        return
    shown = {"Label": list(groups)}
    for name in names:
        results = [
            [responses.components[name].detected for responses in group if name in responses.components]
            for group in groups.values()
        ]
        shown[name] = [f"{sum(detected):,} of {len(detected):,}" for detected in results]
    page.show(shown, "The cases with each response.")


def _name(case: Case) -> str:
    details = ", ".join(filter(None, [case.visit and f"visit {case.visit}", case.label]))
    return case.subject + (f" ({details})" if details else "")


def _add_figures(page: Page, tested: Tested, file: str, headed: bool) -> None:
    figures = [*_evoked_figures(tested), *tested.responses.figures]
    if figures and headed:
        page.heading(_name(tested.case))
    for figure in figures:
        name, caption = "_".join(filter(None, (file, figure.name))), f"{_name(tested.case)}: {figure.caption}"
        if isinstance(figure, Plot):
            page.figure(name, draw_plot(figure), caption)
        elif tested.space:
            head = Head.of(tested.space)
            page.figure(name, scalp_maps(head, figure.maps, figure.label), f"{caption} {head.remark}")


def _evoked_figures(tested: Tested) -> list[Plot | ScalpMaps]:
    """The waveforms and the maps of the components that have them."""
    responses, unit = tested.responses, "µV" if tested.microvolts else "Relative amplitude"
    panels, maps = [], {}
    for name, component in responses.components.items():
        test, result = component.test, "detected" if component.detected else "not detected"
        if component.waves is not None:
            lines = dict(zip(component.kinds, component.waves, strict=False))
            window = (1000 * component.window[0], 1000 * component.window[1])
            title = f"{name} at {responses.channels[test.channel]}: {result}"
            panels.append(Panel(title, 1000 * responses.times, lines, [window]))
        if component.scalp_map is not None and len(responses.channels) > 2:
            when = f" at {1000 * test.latency:.0f} ms" * bool(np.isfinite(test.latency))
            maps[f"{name}{when}: {result}"] = component.scalp_map
    waves = (
        "the mean and its standard error, at the channel with the strongest evidence. The tested window is "
        "shaded. Since the best channel was picked, even noise would show a gap there."
    )
    return [
        *[Plot("", waves, panels, f"Time after {responses.paradigm.origin} (ms)", unit)] * bool(panels),
        *[ScalpMaps("maps", "each effect over the scalp, where its evidence is strongest.", maps, unit)]
        * bool(maps),
    ]
