"""A case's recordings on one clock."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from eegaware.cohort.stays.clock import case_clock
from eegaware.cohort.stays.timing import Timing
from eegaware.recordings.recording import Recording

H = 3600.0
MARCH = date(2024, 3, 1)


def hour(clock=None, day=None, length=H, **more):
    return Timing(length, (0.0, length), day, None if clock is None else clock * H, **more)


def clock_of(**files):
    return case_clock({Recording(Path(f"{name}.edf")): timing for name, timing in files.items()})


def layout(clock):
    return [(part.recording.path.stem, part.start / H, part.follows) for part in clock.parts]


def test_dated_files_lie_where_their_clocks_say_whatever_their_names():
    clock = clock_of(a=hour(2, date(2024, 3, 2)), b=hour(23, MARCH), c=hour(22, MARCH))
    assert layout(clock) == [("c", 0, False), ("b", 1, True), ("a", 4, False)]
    assert (clock.gaps, clock.duration, clock.notes) == ([(2 * H, 4 * H)], 5 * H, ())
    assert clock.wall(4 * H + 61) == "2024-03-02 02:01:01"


@pytest.mark.parametrize("timing", [hour(), hour(16.25, MARCH), hour(0, date(2011, 1, 1)), hour(9)])
def test_files_without_a_start_of_their_own_lie_end_to_end_and_do_not_follow(timing):
    clock = clock_of(f10=timing, f2=timing, f1=timing)
    assert layout(clock) == [("f1", 0, False), ("f2", 1, False), ("f10", 2, False)]
    assert clock.wall(0) == "" and len(clock.notes) == 1 and "end to end" in clock.notes[0]


@pytest.mark.parametrize(("day", "midnight"), [(None, None), (None, 0), (MARCH, 0)])
def test_a_night_without_dates_of_its_own_runs_past_midnight(day, midnight):
    clock = clock_of(f1=hour(23, day), f2=hour(midnight, day), f3=hour(3, day))
    assert layout(clock) == [("f1", 0, False), ("f2", 1, True), ("f3", 4, False)]
    assert clock.wall(4 * H).endswith("03:00:00") and "no date" in clock.notes[0]


def test_undated_files_whose_names_give_no_order_lie_as_close_as_they_can():
    assert layout(clock_of(after=hour(1), before=hour(22))) == [("before", 0, False), ("after", 3, False)]


def test_a_file_without_a_start_fills_the_gap_after_its_namesake_or_goes_last():
    files = {"f1": hour(8, MARCH), "f2": hour(), "f3": hour(10, MARCH)}
    clock = clock_of(**files)
    assert layout(clock) == [("f1", 0, False), ("f2", 1, False), ("f3", 2, False)]
    assert [clock.wall(time * H)[11:] for time in (0, 1, 2)] == ["08:00:00", "", "10:00:00"]
    assert "f2.edf" in clock.notes[0]
    assert layout(clock_of(**files | {"f2": hour(length=2 * H)}))[-1] == ("f2", 3, False)


def test_overlapping_files_keep_their_times_and_are_named():
    clock = clock_of(a=hour(8, MARCH), b=hour(8.75, MARCH))
    assert layout(clock) == [("a", 0, False), ("b", 0.75, False)]
    assert "a.edf and b.edf (900 s)" in clock.notes[0]


def test_spans_and_pauses_of_one_file_keep_their_distance():
    file = hour(8, MARCH, pauses=((1800.0, 600.0),))
    spans = [(600.0, 1200.0), (1200.0, 1800.0), (1800.0, 2400.0)]
    clock = case_clock(
        {Recording(Path("a.edf"), start=a, stop=b): replace(file, span=(a, b)) for a, b in spans}
    )
    assert [(part.start, part.stop, part.follows) for part in clock.parts] == [
        (0, 600, False),
        (600, 1200, False),
        (1800, 2400, False),
    ]
    assert clock.gaps == [(1200, 1800)] and clock.wall(0) == "2024-03-01 08:10:00" and not clock.notes
    assert clock.parts[0].at([600, 2000]).tolist() == [0, 2000]


def test_hours_since_the_arrest_are_no_time_of_day():
    clock = clock_of(a=hour(since_injury=23.5 * H, length=H / 2), b=hour(since_injury=24 * H))
    assert layout(clock) == [("a", 0, False), ("b", 0.5, True)]
    assert clock.since_injury == 23.5 * H and clock.wall(0) == ""


def test_any_mixture_starts_at_zero_in_order_whatever_the_order_of_the_rows():
    rng = np.random.default_rng(0)
    for _ in range(200):
        files = {
            f"f{n}": hour(rng.choice([None, *range(24)]), rng.choice([None, MARCH]), rng.choice([60.0, H]))
            for n in range(rng.integers(1, 6))
        }
        clock = clock_of(**files)
        starts = [part.start for part in clock.parts]
        assert starts[0] == 0 and starts == sorted(starts) and len(starts) == len(files)
        assert clock == clock_of(**dict(reversed(files.items())))
        for assumed in (part for part in clock.parts if not part.timed):
            others = [part for part in clock.parts if part is not assumed]
            assert all(part.stop <= assumed.start or part.start >= assumed.stop for part in others)
