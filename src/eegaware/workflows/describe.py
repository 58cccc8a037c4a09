"""Describe the background of each case without a model, and run the chosen tests of its responses."""

import logging
from functools import partial
from pathlib import Path

from eegaware.cohort.hours import by_hours
from eegaware.cohort.loading import load_cohort, recordings_of
from eegaware.description.cohort import Described, describe_recordings
from eegaware.description.markers import case_markers, marker_sample
from eegaware.extraction.dataset import marked_simulated
from eegaware.extraction.inputs import data_of
from eegaware.report.description.page import write_description
from eegaware.report.parts.results import Tested
from eegaware.runtime.progress import log_level
from eegaware.workflows.output import output_folder
from eegaware.workflows.responses import cases_to_test, tested_cases, testing_features
from eegaware.workflows.settings import DescribeSettings, stimulus_names


def describe(settings: DescribeSettings) -> tuple[Path, Described, list[Tested]]:
    """Write the page and its tables. Return their folder, the descriptions and the responses."""
    inputs, folder = settings.inputs, output_folder(settings)
    inputs.compute.check()
    features = testing_features(inputs)
    # The tests read the cohort again, and would log its warnings a second time.
    with log_level(logging.ERROR, *["eegaware.cohort"] * bool(features)):
        cohort = load_cohort(data_of(inputs), labelled=False)
        if inputs.data.hours:
            cohort = by_hours(cohort, inputs.data, inputs.window.length + 1)
    notes, tested = list(cohort.attrs.get("notes", ())), []
    if features:  # first, as a wrong event code should stop the command at once
        dataset = cases_to_test(inputs, features)
        tested = tested_cases(dataset, settings.seed)
        notes += [*dataset.notes, *(f"Not tested: {message}" for _, message in dataset.skipped)]
    recordings, skip = recordings_of(cohort, inputs.data), inputs.data.on_error == "skip"
    described = describe_recordings(recordings, inputs.compute, stimulus_names(settings.stimuli), skip)
    markers = inputs.compute.map(
        partial(case_markers, inputs.preprocess, inputs.window),
        [marker_sample(case) for case in described.cases],
        "Computing markers",
    )
    simulated = marked_simulated(cohort) or any(case.simulated for case in described.cases)
    write_description(folder, described, markers, tested, notes, simulated)
    return folder.path, described, tested
