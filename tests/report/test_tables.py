import csv

import numpy as np
import pandas as pd

from eegaware.files.output import OutputFolder
from eegaware.files.tables import csv_text, read_csv

FORMULAS = ["=1+1", "+a", "-2+3", "@SUM(A1)", " =1", "\t=1", "'=1", "''=1", "\n=1"]
HARMLESS = ["007", "NA", "", "MCS-", "MCS+", "-3", "-1.5e-3", "-", "O'Neil", "'a", "a,b\n=c", "Müller", "1e3"]


def test_formulas_become_text_and_everything_reads_back(tmp_path):
    names = FORMULAS + HARMLESS
    numbers = np.random.default_rng(0).normal(size=len(names))
    numbers[0] = np.nan
    frame = pd.DataFrame({"subject": names, "=head": names, "visit": "", "value": numbers})
    OutputFolder(tmp_path).write_csv("new/table.csv", frame)
    with (tmp_path / "new" / "table.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[1] == "'=head"
    assert [row[0] for row in rows] == [f"'{name}" for name in FORMULAS] + HARMLESS
    back = read_csv(tmp_path / "new" / "table.csv", ["subject", "=head", "visit", "absent"])
    pd.testing.assert_frame_equal(back, frame, check_exact=True)
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["table.csv"]


def test_a_carriage_return_cannot_start_a_row():
    assert csv_text(pd.DataFrame({"name": ["a\r=1"]}), header=False) == '"a\n=1"\n'
