import numpy as np
import pandas as pd
import pytest

from eegaware.cohort.cases import CaseTable
from eegaware.cohort.cases.coding import Coding
from eegaware.cohort.cases.columns import required_header, typed
from eegaware.cohort.cases.roles import role_of
from eegaware.errors import InputError


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        (
            "age",
            ["45", "45,5", ">89", " 30 years", "1 year", "n/a", "Unknown", ""],
            [45, 45.5, 89, 30, 1, *[None] * 3],
        ),
        ("cause", ["TBI", "tbi ", "TBI", "none", np.nan], ["TBI", "TBI", "TBI", "none", None]),
        ("Sex", [1.0, 2.0, np.nan], ["1", "2", None]),
        ("nse", ["1,250", "3,5", "2"], [1.25, 3.5, 2]),
        ("age", ["89+", "70"], [89, 70]),
        ("aetiology_code", [1.0, 2.0], ["1", "2"]),
        ("band", ["18-30", "31-50"], ["18-30", "31-50"]),
    ],
)
def test_cells_as_people_write_them(name, cells, expected):
    assert [None if pd.isna(value) else value for value in typed(pd.Series(cells, name=name))] == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["3 months", "10 days"], "mixes the units day, month"),
        (["3", "4", "five"], "'five'"),
        (["90", "1,200"], "may group thousands"),
    ],
)
def test_numbers_that_cannot_be_read_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        typed(pd.Series(cells, name="since"))


def test_columns_are_found_in_any_spelling_but_never_the_label():
    table = pd.DataFrame(columns=["subject", "label", "Etiology"])
    assert required_header(table, "aetiology", "covariates") == "Etiology"
    for name, message in {"label": "no fact about", "age": "no column age.*Etiology"}.items():
        with pytest.raises(InputError, match=message):
            required_header(table, name, "covariates")


@pytest.mark.parametrize(
    ("role", "headers"),
    [
        ("time since injury", ["days_after_injury", "hours_since_arrest", "TSI", "Time post-onset (d)"]),
        ("age", ["Age", "age (years)", "AgeAtInjury"]),
        ("aetiology", ["aetiology_code", "Etiology", "cause of injury"]),
        ("", ["agent", "post_arrest_seizures", "name"]),
    ],
)
def test_roles_are_recognised_by_their_headers(role, headers):
    assert {role_of(header).name for header in headers} == {role}


def test_a_column_that_no_model_reads_is_typed_without_a_refusal():
    since = typed(pd.Series(["2 weeks", "3 days", "5 days", "soon"], name="tsi"), strict=False)
    np.testing.assert_array_equal(since, [14, 3, 5, np.nan])
    assert typed(pd.Series(["2 mg", "3 g"], name="dose"), strict=False).tolist() == ["2 mg", "3 g"]


def case_table(**columns):
    return CaseTable(pd.DataFrame({"subject": list("aabb"), "visit": "", "label": "", **columns}))


def test_a_case_has_the_value_of_whichever_row_gives_one():
    table = case_table(aetiology=["", "TBI", "unknown", "tbi"], age=["n/a", "89+", "40", ""])
    cases = [("b", "", ""), ("a", "", "")]
    assert table.written(cases)[["aetiology", "age"]].to_numpy().tolist() == [["tbi", "40"], ["TBI", "89+"]]
    assert table.typed(cases)[["aetiology", "age"]].to_numpy().tolist() == [["TBI", 40], ["TBI", 89]]
    assert table.cells("aetiology") == {cases[0]: "tbi", cases[1]: "TBI"}


def test_a_column_is_coded_alike_in_every_fold():
    assert Coding.learn("aetiology_code", list("1122"), list("abcd"), False).terms == ["is 1", "is 2"]
    assert Coding.learn("pupils", ["1", "1", "fixed"], list("abc"), False).terms == ["is 1"]


def test_a_saved_coding_reads_every_spelling_alike():
    coding = Coding("cause", True, ("brain stem", "hémorragie"))
    for cell in ("hémorragie", "Hemorragie", "HÉMORRAGIE."):
        assert coding.encode(cell) == [False, True, False] and not coding.doubt(cell)
    assert coding.encode("brainstem") == [True, False, False]
    assert Coding("age", False, span=(20, 80), unit="année").encode("45 annees") == [45]
    assert "named no unit" in Coding("age", False, span=(1, 80)).doubt("6 months")


@pytest.mark.parametrize("neighbour", ["", "90", "3,5", "1,300"])
def test_a_saved_coding_decides_about_thousands_whatever_the_other_rows_hold(neighbour):
    table = case_table(nse=["1,200", "", neighbour, ""])
    assert table.cells("nse", True, Coding("nse", False, span=(0.5, 9)))["a", "", ""] == "1.2"
    with pytest.raises(InputError, match="'1,200', where the sign may group thousands"):
        table.cells("nse", True, Coding("nse", False, span=(90, 2000)))
