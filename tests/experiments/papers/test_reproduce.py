import numpy as np
import pytest

import opgp
from opgp.experiments.papers import autov, layout, op1, platemo, published, tsri
from opgp.experiments.papers.protocol import Setup, entrants_of, fixed
from opgp.experiments.papers.reproduce import reproduce
from opgp.problems.suites.cec2013.data import MissingDataError


def made(paper, *tables, **size):
    try:
        return list(reproduce(paper, tables, Setup(**{"runs": 1, "workers": 1} | size)))
    except MissingDataError as error:
        pytest.skip(str(error))


def block(table, problem):
    """One problem's figures, by source."""
    start = next(k for k, row in enumerate(table.rows) if row[0] == problem)
    end = next((k for k, row in enumerate(table.rows) if k > start and row[0]), len(table.rows))
    return {
        row[1]: [float(c.replace("n/a", "nan")) for c in row[2:]] for row in table.rows[start:end]
    }


def test_only_the_modified_sbx_suffers_from_a_translation():
    ackley = block(*made("tsri", "1"), "ackley")
    assert ackley["ours, translated"][0] == pytest.approx(ackley["ours"][0], rel=0.02)
    assert ackley["ours"][1] < 1e-10
    assert ackley["ours, translated"][1] == pytest.approx(ackley["paper, translated"][1], rel=0.05)


def test_cma_es_ignores_the_scale():
    ackley = block(*made("tsri", "2", budget=0.03), "ackley")
    assert ackley["ours, scaled"][0] == ackley["ours"][0]


def test_a_training_of_the_largest_parent_set_does_not_stall(monkeypatch):
    # Random sampling scores about 400 here, and so does a training that stalls.
    monkeypatch.setattr("opgp.discovery.driver._COMPILED_RUNS", (2, 2))
    monkeypatch.setattr(autov, "_training_size", lambda _: (40, 12, 1))
    plans = {"h3": ("h3", 10, "rastrigin"), "h5": ("h5", 10, "rastrigin")}
    table = autov._trainings(Setup(runs=4, workers=1, skip_moved=True), "Table", plans, None, "")
    assert max(block(table, "rastrigin")["ours"]) < 50


def test_autovs_trainings_fill_a_column_each(monkeypatch):
    monkeypatch.setattr("opgp.discovery.driver._COMPILED_RUNS", (2, 2))
    (table,) = made("autov", "6", budget=0.02)
    assert table.header[2:] == ["schwefel-2.22", "schwefel-2.21", "ackley", "rastrigin"]
    # The paper: each operator is the best on the problem that it was trained on.
    for column, problem in enumerate(table.header[2:]):
        assert np.argmin(block(table, problem)["paper"]) == column
    assert len(set(block(table, "rastrigin")["moved"])) > 1


@pytest.mark.parametrize(("number", "best", "problems"), [(7, 9, 13), (8, 11, 13), (9, 9, 15)])
def test_the_papers_figures_give_the_counts_in_its_prose(number, best, problems):
    table = layout.figures(getattr(published, f"TABLE_{number}"))
    assert ((table.argmin(axis=0) == 8).sum(), table.shape[1]) == (best, problems)
    for means, signs in zip(table, published.TALLIES[number].split(), strict=False):
        better, worse, alike = map(int, signs.split("/"))
        assert better <= (means < table[-1]).sum() <= better + alike == problems - worse


@pytest.mark.parametrize("label", ["GA", "PSO", "DE", "FEP", "CSO"])
def test_the_authors_baselines_come_near_their_table_7(label):
    baselines = platemo.baselines(Setup())
    entrants = entrants_of({label: baselines[label]}, population=100)
    rows = {"ours": fixed([opgp.problem("yao/f2"), opgp.problem("yao/f10")])}
    ours = Setup(workers=1).values("", entrants, rows, 4, 10_000)["ours"].mean(axis=-1)[0]
    ratios = ours / layout.figures(published.TABLE_7)[list(baselines).index(label), [1, 9]]
    assert np.abs(np.log(ratios)).max() < np.log(3)


def test_autovs_large_scale_table_keeps_the_papers_columns_with_their_methods():
    (table,) = made("autov", "9", budget=0.001)
    paper = np.array([row[2:] for row in table.rows if row[1] == "paper"], float).T
    assert list(table.header[2:]) == ["GA", "PSO", "DE", "AutoV"]
    assert [f"{(means < paper[-1]).sum()}/" for means in paper[:-1]] == [
        signs[:2] for signs in table.footer[-1][2:5]
    ]


def test_ea2dgo_leans_on_an_optimum_at_the_origin():
    sphere = block(*made("ea2dgo", budget=0.008), "yao/f1")
    assert sphere["ours"][0] < sphere["moved"][0] / 100


def test_aoeas_table_has_a_line_for_each_problem_and_source():
    (table,) = made("aoea", "2", budget=0.002, skip_moved=True)
    assert [row[1] for row in table.rows] == ["paper", "ours"] * 15
    large = [block(table, row[0])["paper"] for row in table.rows if row[0].endswith("1000-D")]
    assert np.argmin(large, axis=1).tolist() == [2] * 7  # the paper's AOEA wins all seven


def test_aoeas_signs_are_counted_apart_for_the_large_problems(monkeypatch):
    found = np.tile(np.arange(5.0), (3, 15, 1))
    found[0, [0, 7, 9]] += 10  # f1 has one dimension
    monkeypatch.setattr(Setup, "values", lambda *_: {"ours": found})
    (table,) = made("aoea", "2", skip_moved=True)
    assert [row[1:3] for row in table.footer[-2:]] == [
        ["ours", "0/3/12"],
        ["ours, 1000-D", "0/2/5"],
    ]


def test_op1s_table_8_follows_from_table_7(monkeypatch):
    monkeypatch.setattr(op1, "suite", lambda *_: [opgp.problem("sphere", 2)])
    seven, eight, nine = made("op1", budget=0.003)
    assert (seven.rows[34][0], seven.rows[34][2]) == ("OP1L-RS-LI", "34")
    # As the paper prints them.
    assert eight.rows[0][2:] == ["0.291", "0.316", "0.451", "0.247", "0.309", "0.502"]
    ours = [float(row[3]) for row in seven.rows]
    assert float(eight.rows[1][2]) == pytest.approx(np.mean(ours[:3]), abs=1e-3)
    assert {"0.000", "1.000"} <= {row[3] for row in nine.rows}


def test_the_leads_of_op1s_own_figures_are_the_differences_in_its_tables():
    # Table 11 has 0.353, 0.343, 0.603 and 0.609, and Table 8's last rows have the rest.
    printed = [0.250, 0.256, 0.260, 0.266, 0.010, 0.176, 0.063, 0.075]
    leads = op1._leads_8(op1._TABLE_7[:, None, None])
    assert leads == pytest.approx(printed, abs=0.002)
    nine = np.array([*op1._TABLE_9.values(), -1])[:, None, None]
    assert op1._leads_9(nine) == pytest.approx([0.426, 0.417, 0.384, 0.379])


def test_normalising_puts_further_methods_on_the_same_scale():
    means = np.array([[10.0, 7], [20, 7], [0, 7]])
    assert op1.normalised(means[..., None], 2).mean(axis=(1, 2)).tolist() == [0, 0.5, -0.5]


def test_a_bootstrap_interval_of_a_mean_is_two_standard_errors_each_way():
    values = np.tile([-1.0, 1.0], (1, 1, 50))
    (text,) = op1.intervals(values, lambda drawn: drawn.mean(axis=(1, 2)))
    assert list(map(float, text.split(" to "))) == pytest.approx([-0.196, 0.196], abs=0.03)


def test_tallies_count_wins_losses_and_ties_against_the_last_method():
    last = np.tile(np.arange(8.0), (4, 1))
    first = last + np.array([-20, 20, 20, 0])[:, None]
    values = {"enough": np.array([first, last]), "too few": np.array([first, last])[..., :3]}
    assert layout.tallies_against(values, -1) == {"enough": ["1/2/1", ""]}


def test_each_moved_run_has_its_own_optimum_in_the_same_box():
    sphere = opgp.problem("sphere", 2)
    (row,) = Setup().blocks([sphere], 3)["moved"]
    assert len({tuple(problem.optimum) for problem in [sphere, *row.instances]}) == 4
    assert all((problem.upper == sphere.upper).all() for problem in row.instances)


def test_the_command_resumes_from_its_folder(cli, tmp_path):
    command = ("reproduce", "tsri", "--table", 3, "--runs", 1, "--budget", 0.02, "--out", tmp_path)
    first = cli(*command)
    assert first.out.startswith("TSRI Table 3: mean best value in 1 run of 200 evaluations")
    assert "already holds a run" in cli(*command).err
    again = cli(*command, "--resume")
    assert (again.out, again.err) == (first.out, "")


def test_a_folder_of_the_first_release_is_finished_with_its_sizes_and_baselines(cli, tmp_path):
    tsri.REPRODUCTIONS["2"](Setup(early=True, budget=0.01, workers=1, out=tmp_path))
    assert "first_steps" not in (tmp_path / "table-2" / "run.json").read_text()
    again = cli("reproduce", "tsri", "--table", 2, "--budget", 0.01, "--out", tmp_path, "--resume")
    assert again.out.startswith("TSRI Table 2: mean best value in 3 runs")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("auto",), "Did you mean 'autov'"),
        (("AG-GEA",), "has no experiments to repeat"),
        (("aoea", "--table", 7), "Choose from: 2, 3"),
        (("op1", "--budget", 2), "budget must be"),
    ],
)
def test_the_command_explains_bad_flags(cli, arguments, message):
    ran = cli("reproduce", *arguments)
    assert ran.status == 2
    assert message in ran.err
