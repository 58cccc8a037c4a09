"""A methods paragraph, written from what was configured and what was run."""

import math
from collections.abc import Iterable, Iterator
from importlib.metadata import version

from eegaware.cleaning.recipe import FEWEST_CHANNELS, Window
from eegaware.evaluation.intervals import DRAWS, widening
from eegaware.evaluation.permutation import VERDICT_ALPHA
from eegaware.recordings.tasks import REST
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import amount, count, in_words, listing
from eegaware.report.sections.clinical import clinical_methods
from eegaware.training.result import Result

_AVERAGED_FROM = {"average": 3, "auto": FEWEST_CHANNELS}


def model_summary(model: str, features: Iterable[str]) -> str:
    """The model and its features in a few words, such as ``Model mlp2 on aec and wpli``."""
    return f"Model {model} on {listing(features)}"


def add_methods(page: Page, result: Result) -> None:
    page.section("Methods", "Written from this run's settings, as a starting point for a manuscript.")
    parts = (_data, _cleaning, _model, _evaluation, clinical_methods)
    page.paragraph(" ".join(sentence for part in parts for sentence in part(result)))
    page.paragraph("Every setting is in config.yaml, beside this page.")


def _data(result: Result) -> Iterator[str]:
    """The sentences on who and what was analysed."""
    cases, classes = result.cases, result.target.classes
    subjects = count(cases["subject"].nunique(), "simulated subject" if result.simulated else "subject")
    rows = result.judged.rows
    rows = rows.drop_duplicates(["case", "recording", "start"]) if result.target.timeline else cases
    labels = listing(f"{(rows['label'] == name).sum():,} {name}" for name in classes)
    labels = labels or f"with labels from {amount(rows['label'].min())} to {amount(rows['label'].max())}"
    unit = "labelled window" if result.target.timeline else "case"
    yield f"We analysed {count(len(rows), unit)} ({labels}) from {subjects}."
    if result.target.kind == "ordinal":
        yield "The classes were ranked in that order."
    if result.target.timeline:
        rule = (
            "the class that covered nearly all of it" if classes else "the time-weighted mean of its labels"
        )
        yield f"Each window was labelled with {rule}; other windows were neither trained on nor scored."
    if result.dataset.skipped:
        yield f"We excluded {count(len(result.dataset.skipped), 'recording')} that could not be used."


def _cleaning(result: Result) -> Iterator[str]:
    """The sentences on filters, artifacts, windows and bands."""
    if columns := result.dataset.given_columns:
        yield f"The cohort table gave {count(len(columns), 'feature')} of the EEG, which we did not compute."
    if not result.dataset.has_recordings:
        for name, feature in result.settings.inputs.features.items():
            yield from feature.methods_sentences(name)
        return
    space, recipe = result.space, result.settings.model_values["preprocess"]
    steps = [f"resampled to {space.sfreq:g} Hz"]
    low, high = recipe["band_pass"]["low"], recipe["band_pass"]["high"]
    steps += [f"high-pass filtered at {low:g} Hz"] if low else []
    steps += [f"low-pass filtered at {high:g} Hz"] if high else []
    if recipe["notch"]["enabled"]:
        mains = recipe["notch"]["frequency"]
        steps.append(
            f"notch filtered at {mains:g} Hz" if mains else "notch filtered (where mains noise showed)"
        )
    if recipe["source"]["forward"]:
        steps.append("projected to source regions by weighted minimum norm")
    elif space.scalp and not isinstance(recipe["reference"], str):
        steps.append(f"referenced to {listing(recipe['reference'])}")
    elif space.scalp and len(space.channels) >= _AVERAGED_FROM.get(recipe["reference"], math.inf):
        steps.append("referenced to the average")
    yield f"Signals were {listing(steps)}, giving {count(len(space.channels), 'channel')}."
    cleaning = {
        "bad_channels": "interpolation of bad channels",
        "ica": "removal of independent components that ICLabel classed as artifacts",
        "blinks": "correction of blinks",
        "reject": "rejection of windows with artifacts",
    }
    if not any(quality.blinks for _, quality in result.quality):
        del cleaning["blinks"]  # some caps cannot show them
    if len(space.channels) < 3 and not any(quality.interpolated for _, quality in result.quality):
        del cleaning["bad_channels"]
    if done := [words for step, words in cleaning.items() if recipe[step]["enabled"]]:
        yield f"Automatic cleaning comprised {listing(done)}."
    if recipe["reject"]["enabled"] and (peak := recipe["reject"].get("max_amplitude")):
        known = [quality.unit_known for _, quality in result.quality]
        if any(known):
            where = "" if all(known) else ", where the unit was known"
            yield f"Windows that exceeded {peak:g} \N{MICRO SIGN}V were rejected{where}."
    span = recipe["span"]
    limits = [f"up to {span['trim']:g} s were trimmed from each end"] if span["trim"] else []
    limits += [f"at most the central {span['central']:g} s were used"] if span["central"] else []
    limits += [f"at most the first {span['first']:g} s of usable signal were used"] if span["first"] else []
    if limits:
        yield f"Of each resting recording, {listing(limits)}."
    length, overlap = space.window / space.sfreq, 1 - space.step / space.window
    if space.at_events:
        yield from _trials(result.settings.inputs.window)
    else:
        yield f"Windows were {length:g} s long with {overlap:.0%} overlap."
    yield from _bands(result)


def _trials(window: Window) -> Iterator[str]:
    """Say how windows were cut at events."""
    which = f"the first {window.first} usable trials" if window.first else "all usable trials"
    yield (
        f"The windows were {which} of each recording of a task, from {window.start:g} to "
        f"{window.start + window.length:g} s around the events {listing(window.codes)}."
    )
    if window.reads(REST.name):
        yield "Resting recordings were cut into windows of the same length, without overlap."


def _bands(result: Result) -> Iterator[str]:
    """Those of the run's bands that some feature uses, and the bands that features bring themselves."""
    space, features = result.space, result.settings.inputs.features
    used: set[str] = set()
    features_by_edges: dict[tuple[float, ...], list[str]] = {}
    for name, feature in features.items():
        bands = feature.methods_bands(space)
        if bands.items() <= space.bands.items():
            used |= bands.keys()
        else:
            edges = tuple(sorted({edge for band in bands.values() for edge in band}))
            features_by_edges.setdefault(edges, []).append(name)
    if used:
        limits = {name: band for name, band in space.bands.items() if name in used}
        words = (f"{name} ({low:g}\N{EN DASH}{high:g} Hz)" for name, (low, high) in limits.items())
        yield f"The {'bands were' if len(limits) > 1 else 'band was'} {listing(words)}."
    for name, feature in features.items():
        yield from feature.methods_sentences(name)
    for edges, names in features_by_edges.items():
        yield f"For {listing(names)}, the bands had edges at {listing(f'{edge:g}' for edge in edges)} Hz."


def _model(result: Result) -> Iterator[str]:
    """The sentences on the model and its features, which name themselves."""
    settings, model = result.settings, result.settings.model
    features = listing(
        f"{feature.methods_name} ({name})" if feature.methods_name else name
        for name, feature in settings.inputs.features.items()
    )
    numeric = result.target.numeric
    words = (model.methods_name_for_numbers if numeric else model.methods_name) or settings.model_name
    yield f"The {'model' if numeric else 'classifier'} was {words}, on {features}."
    if result.settings.init:
        yield "It started from the weights of an earlier run's network."
    if history_seconds := settings.context:
        constants = listing(f"{seconds:g}" for seconds in history_seconds)
        yield (
            "Each window also had exponential moving averages of those values, over itself and the earlier "
            f"windows of its recording, with {'time constants' if len(history_seconds) > 1 else 'a time constant'} "
            f"of {constants} s."
        )
    if result.predictions.windows is not None and not result.target.timeline:
        answers = "answers" if numeric else "probabilities"
        yield f"It scored single windows, whose {answers} were averaged for each case."
    if result.tuning is not None:
        yield "Its settings were tuned in inner folds of the training subjects."


def _evaluation(result: Result) -> Iterator[str]:
    """The sentences on cross-validation, metrics and intervals."""
    predictions = result.predictions.cases
    repeats, folds = predictions["repeat"].nunique(), predictions.groupby("repeat")["fold"].nunique().max()
    scheme = result.settings.cv.methods_name.format(folds=folds)
    metric, unit = (
        result.target.headline,
        "windows, each case weighing the same" if result.target.timeline else "cases",
    )
    yield (
        f"Performance was estimated by {scheme}{f', repeated {repeats} times' if repeats > 1 else ''}. "
        "Every step that learns from data was fitted without the test subjects."
    )
    if result.settings.cv.has_counterweights:
        others = (
            "up to three subjects, chosen to restore the mean label,"
            if result.target.numeric
            else "one subject of each other class"
        )
        yield (
            f"To keep the distribution of training labels similar in all folds, we also withheld {others} "
            "from each fold's training set."
        )
    if result.judged.within_sites:
        yield f"Metrics were computed for {unit} within each site, and averaged with weights by effective sample size."
    else:
        averaged = ", and averaged over repeats" if repeats > 1 else ""
        yield f"Metrics were computed on the pooled held-out predictions for {unit}{averaged}."
    if result.target.classes:
        yield "AUC, F1, precision and recall are unweighted means over classes."
    if "concordance" in result.target.metrics:
        by = " by their expected rank" if result.target.kind == "ordinal" else ""
        yield (
            f"Concordance is the proportion of pairs with different labels that are ordered correctly{by}, "
            "with ties counting as half."
        )
    rankings = "concordance, correlations" if result.target.numeric else in_words(metric)
    widened = (
        f", with the variance multiplied by {widening(metric, True):g} ({rankings}) or "
        f"{widening('accuracy', True):.2f} (other metrics) for the dependence between folds"
    )
    kind = "Wilson intervals at the effective sample size"
    if result.judged.changes_over_time:
        kind = "Student intervals on the logit scale"
    if result.target.numeric:
        kind += " (Fisher's for correlations, and on the log scale for errors)"
    yield (
        f"The 95% intervals are {kind}, from {DRAWS:,} Bayesian bootstrap draws of subjects"
        f"{widened if result.judged.cross_validated else ''}."
    )
    if result.permutation is not None:
        yield (
            f"Significance was tested with {count(len(result.permutation.null), 'permutation')} of the "
            f"labels{', on the folds of the first repeat' if repeats > 1 else ''}, one-sided at {VERDICT_ALPHA}."
        )
    yield f"The analysis used eegaware {version('eegaware')} with seed {result.settings.model_values['seed']}."
