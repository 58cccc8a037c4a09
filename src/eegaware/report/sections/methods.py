"""A methods paragraph, written from what was configured and what was run."""

import math
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from typing import Any

from eegaware.cleaning.chunks import Space
from eegaware.cleaning.recipe import FEWEST_CHANNELS
from eegaware.evaluation.intervals import DRAWS, widening
from eegaware.evaluation.permutation import VERDICT_ALPHA
from eegaware.features.markers import ChannelMarkers
from eegaware.features.shared.cross_spectra import narrow_bands
from eegaware.report.parts.page import Page
from eegaware.report.parts.text import amount, count, in_words, listing
from eegaware.report.sections.clinical import clinical_methods
from eegaware.training.result import Result

_FEATURES = {
    "aec": "amplitude envelope correlation",
    "background": "spectral exponent, dominant peak, complexity, suppression and graph measures",
    "ccm": "convergent cross mapping",
    "clinical": "clinical columns of the cohort table",
    "coherence": "coherence",
    "correntropy": "spatiotemporal correlation entropy and neuromodulation intensity",
    "covariance": "band covariances in tangent space",
    "dwpli": "the debiased weighted phase lag index",
    "erp": "event-related potentials",
    "fuzzsccm": "fuzzy symbolic convergent cross mapping",
    "coherency": "the matrix logarithm of complex coherency",
    "lag_scan": "the best lags of cross mapping and the directions that they support",
    "markers": "spectral, complexity and connectivity markers",
    "metastates": "meta-state dynamics",
    "network": "network indices",
    "nmf_states": "states from Bayesian non-negative matrix factorisation",
    "pli": "the phase lag index",
    "pooled_spectrum": "the median power spectrum over channels",
    "plv": "the phase-locking value",
    "pte": "phase transfer entropy",
    "sccm": "symbolic convergent cross mapping",
    "signal": "the cleaned signal",
    "spectrum": "the power spectrum",
    "ste": "symbolic transfer entropy",
    "swc": "sliding-window correlation",
    "wpli": "the weighted phase lag index",
    "wsmi": "weighted symbolic mutual information",
}
_MODELS = {
    **dict.fromkeys(("mlp1", "mlp2", "mlp3"), "a multilayer perceptron"),
    "adaboost": "boosted decision trees",
    "cnn_lstm": "a convolutional recurrent network",
    "connectome": "a network of edge-to-node filters, with a branch for each kind of feature",
    "custom": "a user-defined neural network",
    "eegnet": "EEGNet (Lawhern et al. 2018)",
    "shallow": "a shallow convolutional network (Schirrmeister et al. 2017)",
    "doc_forest": "a forest of extremely randomised trees",
    "ensemble": "a weighted sum of kernel ridge regressions, one for each kind of feature",
    "gru": "a gated recurrent network",
    "linear_ensemble": "a weighted sum of ridge regressions, one for each kind of feature",
    "logistic": "logistic regression",
    "lstm": "a long short-term memory network",
    "rnn": "a recurrent network",
    "svm": "a support vector machine",
    "svm_mffs": "a support vector machine with multiform feature selection",
}
_OF_NUMBERS = {"logistic": "ridge regression", "svm": "support vector regression"}
_AVERAGED_FROM = {"average": 3, "auto": FEWEST_CHANNELS}
_WITHOUT_BANDS = ("clinical", "erp", "pooled_spectrum", "signal", "spectrum", "wsmi")
_CELLS = ("rnn", "lstm", "gru")
_SCHEMES = {
    "group_kfold": "stratified {folds}-fold cross-validation grouped by subject",
    "leave_one_subject_out": "leave-one-subject-out cross-validation",
    "leave_one_site_out": "leave-one-site-out cross-validation over {folds} sites",
    "repeated_split": "a random split of the subjects into training and test sets",
}


def model_summary(model: str, features: Iterable[str]) -> str:
    """``Model mlp2 on aec and wpli``"""
    return f"Model {model} on {listing(features)}"


def add_methods(page: Page, result: Result) -> None:
    page.section("Methods", "Written from this run's settings, as a starting point for a manuscript.")
    parts = (_data, _cleaning, _model, _evaluation, clinical_methods)
    page.paragraph(" ".join(sentence for part in parts for sentence in part(result)))
    page.paragraph("Every setting is in config.yaml, beside this page.")


def _data(result: Result) -> Iterator[str]:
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
            "the class that covered nearly all of it" if classes else "the mean of the labels over its time"
        )
        yield f"A window took {rule}; other windows were neither trained on nor scored."
    if result.dataset.skipped:
        yield f"We excluded {count(len(result.dataset.skipped), 'recording')} that could not be used."


def _cleaning(result: Result) -> Iterator[str]:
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
    yield f"Windows were {length:g} s long with {overlap:.0%} overlap."
    yield from _bands(result)


def _bands(result: Result) -> Iterator[str]:
    """Those of the run's bands that some feature uses, and the bands that features bring themselves."""
    space, used = result.space, set()
    apart: dict[tuple[float, ...], list[str]] = {}
    for name, own in result.settings.model_values["features"].items():
        if bands := _own_bands(own, space):
            apart.setdefault(tuple(sorted({edge for band in bands for edge in band})), []).append(name)
        elif name not in _WITHOUT_BANDS or "spread" in own.get("parts", ()):
            used |= set(own["bands"] if isinstance(own.get("bands"), list | tuple) else space.bands)
    if used:
        limits = {name: band for name, band in space.bands.items() if name in used}
        words = (f"{name} ({low:g}\N{EN DASH}{high:g} Hz)" for name, (low, high) in limits.items())
        yield f"The {'bands were' if len(limits) > 1 else 'band was'} {listing(words)}."
    if wide := [
        name for name, own in result.settings.model_values["features"].items() if own.get("broadband")
    ]:
        yield f"For {listing(wide)}, the broadband signal was measured too."
    for edges, names in apart.items():
        yield f"For {listing(names)}, the bands had edges at {listing(f'{edge:g}' for edge in edges)} Hz."


def _own_bands(settings: Mapping[str, Any], space: Space) -> list[tuple[float, float]]:
    if settings.get("bands") == "paper":
        return list(ChannelMarkers().band_limits(space).values())
    narrow = settings.get("edges") and not settings.get("bands")
    return list(narrow_bands(settings["edges"], space).values()) if narrow else []


def _model(result: Result) -> Iterator[str]:
    config = result.settings.model_values
    features = listing(_spelled(name, _FEATURES) for name in config["features"])
    name = config["model_name"]
    if name in _CELLS:
        name = config["model"]["cell"]
    numeric = result.target.numeric
    model = _spelled(name, _MODELS | _OF_NUMBERS if numeric else _MODELS)
    yield f"The {'model' if numeric else 'classifier'} was {model}, on {features}."
    if result.settings.init:
        yield "It started from the weights of an earlier run's network."
    if context := config.get("context"):
        yield f"Each window also had their moving averages over the {listing(f'{s:g}' for s in context)} s before it."
    if result.predictions.windows is not None and not result.target.timeline:
        answers = "answers" if numeric else "probabilities"
        yield f"It scored single windows, whose {answers} were averaged for each case."
    if result.tuning is not None:
        yield "Its settings were tuned in inner folds of the training subjects."


def _evaluation(result: Result) -> Iterator[str]:
    predictions = result.predictions.cases
    repeats, folds = predictions["repeat"].nunique(), predictions.groupby("repeat")["fold"].nunique().max()
    scheme = _SCHEMES.get(
        result.settings.model_values["cv_name"], "{folds}-fold cross-validation by subject"
    ).format(folds=folds)
    metric, unit = (
        result.target.headline,
        "windows, each case weighing the same" if result.target.timeline else "cases",
    )
    yield (
        f"Performance was estimated by {scheme}{f', repeated {repeats} times' if repeats > 1 else ''}. All "
        "that is learned from data was fitted without the test subjects."
    )
    if result.settings.model_values["cv_name"] == "leave_one_subject_out":
        others = (
            "up to three subjects who restored the mean"
            if result.target.numeric
            else "one subject of each other class"
        )
        yield f"To keep the training labels alike in all folds, {others} sat out each fold."
    if result.judged.within_sites:
        yield f"Metrics were computed for {unit} within each site, and averaged by the sites' effective sizes."
    else:
        averaged = ", and averaged over repeats" if repeats > 1 else ""
        yield f"Metrics were computed on the pooled held-out predictions for {unit}{averaged}."
    if result.target.classes:
        yield "AUC, F1, precision and recall are unweighted means over classes."
    if "concordance" in result.target.metrics:
        by = " by their expected rank" if result.target.kind == "ordinal" else ""
        yield f"Concordance is the share of unequal pairs that are ordered rightly{by}, ties counting half."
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


def _spelled(name: str, known: Mapping[str, str]) -> str:
    return f"{known[name]} ({name})" if name in known else name
