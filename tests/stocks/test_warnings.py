"""Each warning of a shipped study is explained where its user will look."""

import pytest

import mse
from tests.stocks.explanations import TEMPLATE, model_folder, unexplained, unexplained_in_run
from tests.support import HORSE_MACKEREL, ROOT, TUNA

EXPERIMENTS = [*sorted(ROOT.glob("experiments/*.toml")), TEMPLATE]


def each(experiments):
    return pytest.mark.parametrize(
        "experiment", experiments, ids=lambda path: f"{path.parent.name}/{path.stem}"
    )


@each(EXPERIMENTS)
@pytest.mark.slow
def test_the_warnings_of_a_check_are_explained(experiment):
    assert unexplained(mse.check(experiment), experiment) == []


@each([path for path in EXPERIMENTS if model_folder(path) not in (HORSE_MACKEREL.parent, TUNA.parent)])
@pytest.mark.slow
def test_the_warnings_of_a_run_are_explained(experiment, tmp_path):
    mse.run(experiment, tmp_path, figures=False, workers=1).close()
    assert unexplained_in_run(tmp_path, experiment) == []
