import json
import logging

import pytest
from typer.testing import CliRunner

from edge.cli.app import app
from edge.lab.compare.study import Method, tune
from edge.lab.compare.table import Table, as_text, rank
from hal.errors import InputError


def compare(*arguments):
    try:
        return CliRunner().invoke(app, ["compare", *arguments], catch_exceptions=False)
    finally:
        logging.getLogger("edge.pipeline").setLevel(logging.NOTSET)


@pytest.mark.parametrize(
    ("ours", "order", "reproduced"),
    [
        ({"a": 1, "b": 5, "c": 2}, "a < c < b", True),
        ({"a": 1, "b": 1.02, "c": 2}, "a = b < c", False),
        ({"a": 3, "b": 2, "c": 4}, "b < a < c", False),
        ({"a": None, "b": 2, "c": 4}, "b < c < a", False),
    ],
)
def test_a_ranking_reproduces_only_if_every_lead_does(ours, order, reproduced):
    ranking = rank("error", {"a": 1, "b": 2, "c": 2.01}, ours)
    assert (ranking.paper, ranking.ours, ranking.reproduced) == ("a < b = c", order, reproduced)


def test_the_text_shows_both_figures_and_says_when_a_ranking_fails():
    rows = [{"method": "a", "ours_m": 0.123456, "paper_m": None}]
    text = as_text(
        Table("p", "T", rows, [rank("error", {"a": 1, "b": 2}, {"a": 2, "b": 1})], {"a": ["x.y=1"]}, [])
    )
    assert "| a      | 0.1235 | -       |" in text
    assert "does NOT reproduce. Paper: a < b. Ours: b < a." in text


def test_tuning_finds_the_bottom_of_a_bowl():
    method = Method({"z": 0}, {"x": range(9), "y": range(9)})
    assert tune(method, lambda c: (c["x"] - 1) ** 2 + (c["y"] - 7) ** 2) == {"x": 1, "y": 7, "z": 0}


@pytest.mark.long
def test_a_quick_run_measures_every_table():
    result = compare("--json", "--runs", "1", "--duration", "2")
    tables = json.loads(result.stdout)["tables"]
    assert [table["paper"] for table in tables] == ["yoo", "nguyen", "nguyen", "nguyen", "kocur", "liu"]
    assert "100%" in result.stderr
    assert all(table["rankings"] and table["tuned"] for table in tables)
    yoo, clutter, detection, tracking, kocur, liu = (table["rows"] for table in tables)
    assert len(yoo) == 11 * 4
    assert all(row["found_pct"] > 80 and row["error_m2"] < 0.2 for row in yoo[-4:])
    assert yoo[-2]["paper_error_m2"] == 0.132
    assert all(0 < row["relative_rmse"] < 1 for row in clutter)
    assert all(row["found_b_pct"] > 50 for row in detection)
    assert all(row["rms_error_m"] < 0.5 for row in tracking[:3] + kocur[:5])
    assert all(row["rms_error_m"] < 0.05 for row in liu if row["paper_mean_error_m"])


def test_one_paper_prints_a_table_that_its_seed_decides():
    quick = "Kocur", "--runs", "1", "--duration", "3", "--preset", "kocur"
    text = compare(*quick).stdout
    assert text.count("## ") == 1
    assert "| preset kocur" in text
    assert compare(*quick).stdout == text != compare(*quick, "--seed", "1").stdout


def test_an_unknown_paper_is_named_with_the_nearest():
    with pytest.raises(InputError, match="did you mean 'nguyen'"):
        compare("nguen")
