import numpy as np
import pandas as pd
import pytest

from eegaware.cohort import facts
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
        ("band", ["18-30", "31-50"], ["18-30", "31-50"]),
    ],
)
def test_cells_as_people_write_them(name, cells, expected):
    assert [None if pd.isna(own) else own for own in facts.typed(pd.Series(cells, name=name))] == expected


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
        facts.typed(pd.Series(cells, name="since"))


def test_columns_are_found_in_any_spelling_but_never_the_label():
    table = pd.DataFrame(columns=["subject", "label", "Etiology"])
    assert facts.find(table, "aetiology", "covariates") == "Etiology"
    for name, message in {"label": "no fact about", "age": "no column age.*Etiology"}.items():
        with pytest.raises(InputError, match=message):
            facts.find(table, name, "covariates")
