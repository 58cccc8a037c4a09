"""What a feature may declare as its input, and what it is then handed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from eegaware import InputError
from eegaware.cli.main import run
from eegaware.extraction.dataset import fill_cache, find_cases, whole_table
from eegaware.extraction.described import described_parts
from eegaware.features import Column, Feature, Values, Windows
from eegaware.features.connectivity import AEC, PLI
from eegaware.features.responses import Responses
from eegaware.training.saved.reference import describing, fit_reference
from eegaware.workflows import responses
from tests.runs import configure, edited, merged, train


@dataclass(frozen=True)
class Power(Feature):
    of_task: str = "rest"
    fails_on: str = ""

    def reads(self):
        return Windows(self.of_task)

    def columns(self, space, level, state):
        return [Column("power")]

    def extract(self, chunk):
        if chunk.name == self.fails_on:
            raise InputError("too odd")
        return {"values": chunk.windows(chunk.data).var(axis=(1, 2))[:, None]}


@dataclass(frozen=True)
class Both(Feature):
    def sources(self):
        return AEC(), PLI()

    def columns(self, space, level, state):
        return [column for source in self.sources() for column in source.columns(space, level, state)]


class BothApart(Both):
    def transform(self, entries, space, states):
        return [Values(np.hstack([arrays["values"].mean(axis=0) for arrays in entries[0].by_source]))]


@dataclass(frozen=True)
class Cell(Feature):
    """Declares its input through the hooks ``task``, ``facts`` and ``sources``."""

    task = ""
    header: str = "age"

    def facts(self):
        return (self.header,)

    def sources(self):
        return ()

    def columns(self, space, level, state):
        return [Column(self.header)]

    def transform(self, entries, space, states):
        [entry] = entries
        assert list(entry) == [self.header]
        return [Values(np.array([float(entry[self.header])]))]


class Tester(Power):
    __test__ = False
    tests_cases = True

    def responses(self, entries, space, seed):
        return Responses(np.zeros(1), space.channels, len(entries[0]["values"]), 0)


def found(overrides, **features):
    return find_cases(replace(configure(*overrides).inputs, features=features))


def matrix(overrides, **features):
    dataset = fill_cache(found(overrides, **features))
    return whole_table(dataset, 0).matrix(dataset.cases)


def test_sources_that_write_the_same_name_keep_their_arrays(tiny):
    np.testing.assert_allclose(matrix(tiny, both=BothApart()), matrix(tiny, a=AEC(), b=PLI()), atol=1e-6)
    with pytest.raises(InputError, match=r"several of a feature's sources write 'values'.*by_source"):
        matrix(tiny, both=Both())


def test_a_key_covers_the_cells_that_a_feature_reads_and_no_other_cell_or_label(tiny, cohort, tmp_path):
    table = edited(cohort, tmp_path, lambda rows: rows.assign(age="40", weight="70"))
    overrides, age = [*tiny, f"data.path={table}"], Cell("age")
    assert matrix(overrides, age=age, weight=Cell("weight")).tolist() == [[40, 70]] * 12
    dataset = found(overrides, age=age, weight=Cell("weight"), aec=AEC())
    key, case = dataset.store.case_key, dataset.cases[0]
    other = replace(case, label="other", facts=(("age", "40"), ("weight", "90")))
    assert key(other, age) == key(case, age) and key(other, AEC()) == key(case, AEC())
    assert key(other, Cell("weight")) != key(case, Cell("weight"))


def test_the_rows_of_a_model_are_the_windows_of_the_task_that_its_features_declare(tiny):
    dataset = fill_cache(found(tiny, power=Power("oddball")))
    table, case = whole_table(dataset, 0), dataset.cases[0]
    [item] = table.windowed(case)
    rows = table.read(case, "window")
    assert item.recording.task == "oddball" and len(np.unique(rows)) == len(
        dataset.store.windows(item)["onset"]
    )
    mixed = replace(table, features={"a": Power("oddball"), "b": Power("rest")})
    with pytest.raises(InputError, match="windows of oddball and of rest"):
        mixed.windowed(case)


def test_any_feature_can_test_single_cases(tiny):
    dataset = fill_cache(found(tiny, aec=AEC(), tester=Tester()))
    tested = responses.tested_cases(dataset, 0)
    assert [test.case for test in tested] == list(dataset.cases) and tested[0].responses.standards > 0


def test_a_failing_feature_of_the_statistics_costs_no_case_its_place(tiny):
    dataset = found(tiny, aec=AEC())
    odd = dataset.cases[2]
    fragile = Power(fails_on=odd.items[0].recording.name)
    filled = fill_cache(dataset, [fragile, *describing(dataset)])
    assert filled.cases == dataset.cases and not filled.skipped
    [part], [note] = described_parts(filled, {"power": fragile}, 0)
    assert set(dataset.cases) - set(part.cases) == {odd} and odd.name in note and "too odd" in note
    assert fit_reference(filled)["subjects"].max(axis=1).sum() == len(dataset.cases)


def test_a_network_does_not_depend_on_the_order_of_the_rows(tiny, cohort, tmp_path):
    def halves(rows):
        rows = rows[rows["task"] == "rest"]
        return pd.concat([rows.assign(start=0, stop=15), rows.assign(start=15, stop=30)])

    changes = {"forward": halves, "backward": lambda rows: halves(rows).iloc[::-1]}
    forward, backward = (
        train(
            tmp_path / name / "run",
            *tiny,
            "model=mlp1",
            f"data.path={edited(cohort, tmp_path / name, change)}",
        )
        for name, change in changes.items()
    )
    first, second = (pd.read_csv(tmp_path / name / "run" / "predictions.csv") for name in changes)
    assert len(forward.dataset.cases[0].items) == len(backward.dataset.cases[0].items) == 2
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_the_tables_of_analyze_name_each_column_of_the_export(tiny, tmp_path):
    twin = "+features.twin={_target_:eegaware.features.connectivity.AEC,bands:[alpha]}"
    overrides = merged(*tiny, "features.aec.bands=[alpha]", twin, "export.formats=[]")
    export = run("extract", *overrides, f"output_dir={tmp_path / 'export'}")
    analysis = run("analyze", *overrides, f"output_dir={tmp_path / 'analysis'}")
    headers = {name: pd.read_csv(export / name / "cases.csv").columns[4:] for name in ("aec", "twin")}
    exported = {f"{name}/{header}" for name in headers for header in headers[name]}
    tables = [pd.read_csv(path) for path in (analysis / "tables").glob("*.csv")]
    ranked = [table for table in tables if "feature" in table]
    assert ranked and all(set(table["exported_as"]) == exported for table in ranked)
    row = ranked[0].query("measure == 'aec'").iloc[0]
    assert row["exported_as"] == f"aec/aec alpha {row['channel']} {row['partner']}"
