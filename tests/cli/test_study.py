import csv
import json

import pytest

from josephson_switch.cli.main import main
from tests.support import jswitch

SEARCH = "search --link cloglog --d 100 --pulses 10 --runs 600 --seed 1"


@pytest.fixture
def study(capsys):
    def run(line, *more, status=0):
        with pytest.raises(SystemExit) as ended:
            main(["study", *line.split(), *map(str, more)])
        assert ended.value.code == status
        return capsys.readouterr()

    return run


def test_search_prints_the_same_numbers_in_every_form(study):
    printed = study(f"{SEARCH} --json")
    result = json.loads(printed.out)
    assert "100 %" in printed.err
    assert result["stages"]["mean"] == pytest.approx(8.72, abs=0.2)  # the paper's Table 3
    assert (result["stages"]["p5"], result["stages"]["p95"]) == (7, 11)
    assert result["I"]["a"]["mean"] > 1 > result["II"]["a"]["mean"]
    assert result["gave_up"] == 0 and result["without_mle"] == {"I": 0, "II": 0}

    rows, text = list(csv.DictReader(study(f"{SEARCH} --csv").out.splitlines())), study(SEARCH).out
    assert len(rows) == 7 and "SIMULATED" in text
    for row in rows:
        spread = (result[row["method"]] if row["method"] else result)[row["quantity"]]
        assert {name: float(row[name]) for name in spread} == spread
        assert f"{spread['mean']:.4g}" in text


def test_two_worker_processes_print_what_one_does(study):
    parallel = jswitch("study", *SEARCH.split(), "--json", "--workers", 2)
    assert parallel.stdout == study(f"{SEARCH} --json --workers 1").out


def test_one_run_has_no_error_and_prints_null(study):
    assert json.loads(study("search --d 20 --pulses 5 --runs 1 --json").out)["stages"]["se"] is None


def test_grid_gives_the_papers_chance(study):
    line = "grid --link cloglog --d 10 --levels 5 --pulses 10 --runs 4000 --seed 1"
    chance = json.loads(study(f"{line} --json").out)["no_mle"]
    assert chance == pytest.approx(0.4641, abs=0.025)
    (row,) = csv.DictReader(study(f"{line} --csv").out.splitlines())
    assert float(row["no_mle"]) == chance and f"{chance:.4f}" in study(line).out


def test_stage_size_sets_the_formula_beside_the_simulation_and_names_its_ranges(study):
    line = "stage-size --d 72 --overhead 228.4 --runs 40 --workers 1"
    result = json.loads(study(f"{line} --json").out)
    assert result["formula"]["pulses"] == 14
    assert result["cheapest"]["cost"] == min(size["cost"] for size in result["sizes"])
    assert [refit["overhead_range"] for refit in result["refits"]] == [[10, 1000], [0.001, 1000]]
    assert result["refits"][0]["gamma"]["published"] == 0.85
    assert "C_S from 10 to 1000" in study(line).out
    assert "refit" not in study(f"{line} --no-refit").out
    rows = csv.DictReader(study(f"{line} --csv").out.splitlines())
    assert [row["pulses"] for row in rows if row["formula"] == "1"] == ["14"]


def test_paper_gives_all_seven_tables_and_the_figure(study, tmp_path):
    figure = tmp_path / "search.svg"
    printed = study("paper --runs 100 --workers 1 --json --plot", figure)
    tables = {table["table"]: table["rows"] for table in json.loads(printed.out)["tables"]}
    sizes = {number: len(rows) for number, rows in tables.items()}
    assert sizes == {1: 12, 2: 18, 3: 63, 4: 180, 5: 189, 6: 60, 7: 26}
    assert {row["verdict"] for row in tables[1] + tables[2]} == {"agrees"}
    simulated = [row["verdict"] for number in (3, 4, 5, 6) for row in tables[number]]
    assert simulated.count("differs") < 0.03 * len(simulated)
    assert [row["ours"] for row in tables[7] if row["statistic"] == "formula"] == [18, 14]
    assert {row["verdict"] for row in tables[7] if row["statistic"] == "gamma"} == {"differs"}
    assert "<svg" in figure.read_text(encoding="utf-8")


def test_chosen_tables_print_as_text_and_as_csv(study):
    line = "paper --table 1 --table 4 --runs 100 --workers 1"
    text = study(line).out
    assert "Table 1   12 agree" in text and "Table 2" not in text
    assert "199.58" in text and "unstable: mean" in text
    rows = list(csv.DictReader(study(f"{line} --csv").out.splitlines()))
    assert len(rows) == 12 + 180
    assert (rows[0]["link"], rows[0]["statistic"], rows[0]["d"]) == ("logit", "z1", "")
    assert float(rows[0]["ours"]) == pytest.approx(-1.5434, abs=1e-4)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("search --d 5 --pulses 5", "--d: 5.0 is out of range, because"),
        ("search --d nan --pulses 5", "--d: nan"),
        ("search --d 10 --pulses 1", "one pulse cannot show both outcomes"),
        ("search --d 10 --pulses 5 --runs 0", "--runs: 0"),
        ("search --d 10 --pulses 5 --seed -1", "--seed: -1"),
        ("search --d 10 --pulses 5 --workers 0", "--workers: 0"),
        ("search --d 10 --pulses 5 --link weibull", "cloglog, logit, probit"),
        ("search --d 10 --pulses 5 --csv --json", "Leave out the other"),
        ("grid --d 10 --pulses 5 --levels 1", "--levels: 1"),
        ("grid --d 10 --pulses 0 --levels 5", "--pulses: 0"),
        ("stage-size --d 10 --overhead -1", "--overhead: -1"),
        ("stage-size --d 10 --overhead 1 --runs 1", "from 20 to"),
        ("paper --table 8", "from 1 to 7"),
        ("paper --plot search.jpg", ".pdf, .svg or .png"),
    ],
)
def test_bad_input_names_the_option_and_the_remedy(study, line, words):
    assert words in study(line, status=2).err
