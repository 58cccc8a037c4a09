from dataclasses import replace

from eegaware.cli.output import print_metrics
from tests.report.examples import make_results


def test_printed_scores_say_how_many_cases_they_leave_out(capsys):
    metrics = make_results().metrics
    print_metrics(metrics, "Here")
    assert "Not scored" not in capsys.readouterr().out
    print_metrics(replace(metrics, not_scored=31), "Here")
    assert "31 cases" in capsys.readouterr().out
