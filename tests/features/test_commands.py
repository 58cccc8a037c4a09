from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from eegaware.cleaning.filters import analytic_band
from eegaware.errors import InputError
from eegaware.extraction.store import Case
from eegaware.features.base import Column
from eegaware.features.commands import Commands
from eegaware.features.commands.decoding import Contrasts, Decoder
from eegaware.features.commands.trials import pairs_of
from eegaware.files.output import OutputFolder
from eegaware.report.parts.results import Tested as CaseResponses
from eegaware.report.responses import write_responses
from eegaware.workflows.responses import corrected_over_visits
from tests.markers.signals import chunk_of, entry_of, noise, space_of, values_of

SPACE = space_of(("Fp1", "C3", "C4", "T7"))


def session(seed=0, pairs=16, length=4, during_move=None, gain=None):
    """Noise with alternating commands. ``during_move`` is the row, the band and the gain of a change."""
    data = noise(SPACE, 2 * pairs * length, seed)
    time = np.arange(data.shape[1]) / 100
    if during_move:
        row, band, factor = during_move
        data[row] += (factor - 1) * analytic_band(data[row], 100, *band).real * (time % (2 * length) < length)
    events = tuple((100 * length * k, "rest" if k % 2 else "move") for k in range(2 * pairs))
    return chunk_of(
        SPACE, data * (gain(time) if gain else 1), events=events, durations=(length,) * len(events)
    )


def responses(*chunks, **settings):
    feature = Commands(**settings)
    return feature.responses([entry_of(feature, [chunk]) for chunk in chunks], SPACE, 0, 199)


def result(*chunks, **settings):
    return responses(*chunks, **settings).components["commands"]


def paired_times(events, seconds, **fields):
    events = tuple((100 * second, code) for second, code in events)
    entry = entry_of(Commands(), [chunk_of(SPACE, noise(SPACE, seconds), events=events, **fields)])
    return [(pair.move.times - 0.5, pair.rest.times - 0.5) for pair in pairs_of([entry], ["move"], ["rest"])]


def test_a_planted_response_is_found_where_it_is():
    chunk = session(during_move=(1, (9, 14), 0.4))
    found = result(chunk)
    assert found.detected and not found.doubt and found.details["auc"] > 0.8
    assert (SPACE.channels[found.test.channel], found.details["band"]) == ("C3", "10-13 Hz")
    assert found.test.amplitude == pytest.approx(20 * np.log10(0.4), abs=2)
    values = values_of(Commands(), [chunk])
    assert values[Column("command_auc")] == found.details["auc"]
    assert values[Column("command_change", "10-13 Hz", "central")] == pytest.approx(-4, abs=1.2)


@pytest.mark.parametrize(
    "gain",
    [lambda time: 20 ** (time / time[-1]), lambda time: 1 + 3 * (time % 8 < 1)],
    ids=["a steady trend", "the instruction's sound"],
)
def test_what_is_no_response_is_not_detected(gain):
    assert sum(result(session(seed, gain=gain)).detected for seed in range(12)) <= 2


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"during_move": (3, (15, 45), 3)}, "muscle"),
        ({"during_move": (0, (0.5, 7), 5)}, "eye movement"),
        ({"gain": lambda time: 1 + (time % 8 < 2)}, "instruction"),
    ],
)
def test_evidence_of_another_source_is_named(options, word):
    found = result(session(**options))
    assert found.detected and word in found.doubt


def test_in_bursts_whole_blocks_are_swapped():
    found = result(
        *(session(seed, pairs=6, gain=lambda time: 1 + 20 * (time % 8.1 < 2.5)) for seed in range(3))
    )
    assert not found.detected and found.details["smallest_p"] == 1 / 4 and "bursts" in found.doubt


def test_the_decoder_is_a_ridge_that_never_saw_the_pair():
    differences = np.random.default_rng(0).uniform(-1, 1.5, (7, 2, 3))
    decoder = Decoder(Contrasts(np.arange(7.0), np.zeros(7), 0 * differences, differences))
    x = differences.reshape(7, -1)
    spread = np.sqrt((x**2).mean(axis=0))

    def weights(signs):
        folds = [(x[kept] / spread, signs[kept]) for kept in ~np.eye(7, dtype=bool)]
        return np.array([np.linalg.solve(z.T @ z + 6 * np.eye(6), z.T @ y) / spread for z, y in folds])

    assert decoder.weights == pytest.approx(weights(np.ones(7)))
    labellings = 1 - 2 * (np.arange(64)[:, None] >> np.arange(7) & 1)
    scores = np.array([signs @ (weights(signs) * x).sum(axis=1) for signs in labellings])
    assert decoder.p_value(999, 0) == (np.mean(scores >= scores[0] - 1e-6), 1 / 64)


def test_each_block_loses_its_first_pair_and_no_pair_spans_a_pause():
    events = [(start + 4 * k, "rest" if k % 2 else "move") for start in (0, 60) for k in range(7)]
    assert [(move[0], rest[0]) for move, rest in paired_times(events, 100)] == [
        (8, 12),
        (16, 20),
        (68, 72),
        (76, 80),
    ]


def test_both_commands_of_a_pair_are_cut_to_the_shorter():
    events = [(10 * (k // 2) + 3 * (k % 2), "rest" if k % 2 else "move") for k in range(6)]
    move, rest = paired_times(events, 40)[0]
    assert list(move) == [10, 10.5, 11, 11.5, 12] and list(rest) == list(move + 3)
    assert list(paired_times(events, 40, durations=(2,) * 6)[0][0]) == [10, 10.5, 11]


def test_like_commands_in_a_row_are_one_trial():
    events = [(20 * block + 2 * k, "rest" if block % 2 else "move") for block in range(6) for k in range(3)]
    assert [len(move) for move, _ in paired_times(events, 120, durations=(2,) * 18)] == [9, 9]


def test_a_command_is_the_same_whichever_chunk_holds_its_end():
    whole = session()
    first = replace(whole, events=whole.events[:11], durations=())
    second = replace(whole, events=whole.events[11:], durations=())
    split = Commands().responses([entry_of(Commands(), [first, second])], SPACE, 0, 199)
    assert split.components["commands"].details == result(whole).details


def test_a_dead_channel_and_the_unit_change_nothing_else():
    chunk = session(during_move=(1, (9, 14), 0.4))
    dead = replace(chunk, data=1e6 * chunk.data * (np.arange(4) < 3)[:, None], lacking=("T7",))
    values, usual = values_of(Commands(), [dead]), values_of(Commands(), [chunk])
    central = Column("command_change", "10-13 Hz", "central")
    assert values[central] == pytest.approx(usual[central], abs=1e-3) and result(dead).detected
    assert np.isnan(values[Column("command_change", "10-13 Hz", "temporal")])


def test_wrong_codes_and_too_few_pairs_are_explained():
    with pytest.raises(
        InputError, match=r"t1 \(move\). Codes found: move \(16x\), rest \(16x\). Set features.comm"
    ):
        responses(session(), move="T1")
    assert "Only 2 pairs" in responses(session(pairs=3)).untested["commands"]
    with pytest.raises(InputError, match="includes the instruction"):
        Commands(duration=3, instruction=2.5)


def test_visits_are_corrected_together_and_the_page_says_what_the_design_allowed(tmp_path):
    clear = responses(session(pairs=7, during_move=(slice(None), (4, 30), 0.3)))
    cases = [Case("a", "1", "", ()), Case("a", "2", "", ()), Case("b", "1", "", ())]
    tested = corrected_over_visits([CaseResponses(case, replace(clear, figures=()), True) for case in cases])
    html = write_responses(OutputFolder(tmp_path), tested, [], [], [], False).read_text()
    table = pd.read_csv(tmp_path / "tables" / "responses.csv")
    assert table["p"].tolist() == table["smallest_p"].tolist() == [1 / 32] * 3
    assert table["p_holm"].tolist() == [1 / 16, 1 / 16, 1 / 32] and table["detected"].tolist() == [
        False,
        False,
        True,
    ]
    assert html.count("So few pairs") == 2 and "no evidence of absence" in html


def test_real_files_need_no_task_and_one_without_commands_is_shown_as_untested(shared_data, tmp_path):
    from eegaware.cli.main import main

    paths = [shared_data / "commands" / "S002R03.edf", shared_data / "eegmat" / "Subject00_1.edf"]
    pd.DataFrame({"subject": ["a", "b"], "path": paths}).to_csv(tmp_path / "p.csv", index=False)
    command = ["analyze", f"data.path={tmp_path / 'p.csv'}", "features=[commands]", "compute.workers=1"]
    command += ["features.commands.move=[T1,T2]", "features.commands.rest=T0"]
    command += [f"output_dir={tmp_path / 'out'}", f"cache_dir={tmp_path / 'cache'}"]
    with pytest.raises(SystemExit):
        main(command)
    main([*command, "data.on_error=skip"])
    moved, resting = pd.read_csv(tmp_path / "out" / "tables" / "responses.csv").itertuples()
    assert (moved.component, moved.detected, moved.pairs) == ("commands", True, 14)
    assert np.isnan(resting.p) and "no event has the code" in resting.remark
    assert len(list((tmp_path / "out" / "figures").glob("responses_1_*.svg"))) == 4
