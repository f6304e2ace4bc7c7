from pathlib import Path

import pytest

from ramsopt import InputError, Study
from ramsopt_plugins.function import Function
from ramsopt_problems.custom import Custom


def study(reference="model.py:score"):
    problem = Custom(choices={"n": [3, 1, 2]}, minimize=["y"])
    return Study(problem, evaluator=Function(function=reference))


def test_building_a_study_runs_none_of_the_model(write):
    write("model.py", "open('ran', 'w').close()\ndef score(c): return {'y': c['n'], 'more': 'x'}")
    built = study()
    assert not Path("ran").exists()
    assert built.run().best.candidate == {"n": 1}
    assert Path("ran").exists()


def test_models_import_their_neighbours_and_stay_apart(write):
    write("a/plant_data.py", "SIGN = -1")
    write("a/model.py", "from plant_data import SIGN\nscore = lambda c: SIGN * c['n']")
    write("b/model.py", "import dataclasses\n@dataclasses.dataclass\nclass A: n: 'int'\n")
    with Path("b/model.py").open("a") as file:
        file.write("def score(c): return A(**c).n")
    assert [study(f"{x}/model.py:score").run().best.candidate["n"] for x in "ab"] == [3, 1]


@pytest.mark.parametrize(
    ("source", "reference", "message"),
    [
        ("", "model.py", "expected .model.py:function_name"),
        ("", "other.py:score", "Cannot read .*other.py"),
        ("\ndef score(:", "model.py:score", "model.py, line 2"),
        ("def scores(c): ...", "model.py:score", "Did you mean 'scores'"),
        ("score = 3", "model.py:score", "not a function"),
        ("\nimport absent\ndef score(c): ...", "model.py:score", "line 2.*No module named"),
        ("def score(c): ...\nreturn 3", "model.py:score", "model.py, line 2"),
    ],
)
def test_a_bad_model_file(write, source, reference, message):
    write("model.py", source)
    with pytest.raises(InputError, match=message):
        study(reference).run()
