import pytest

from ramsopt import Study

PUMP = {"component": "pump", "mtbf": 2000, "mttr": 40, "production_cost": 5000, "repair_cost": 900}
STUDY_KEYS = ("evaluator", "optimizer", "objectives", "constraints", "seed")


@pytest.fixture
def pump_study():
    """Makes a study of one pump over a year. A figure of None takes the column away."""

    def make(figures=None, **options):
        row = {name: value for name, value in (PUMP | (figures or {})).items() if value is not None}
        problem = {"name": "system-design", "components": [row], "top": "pump", "horizon": 8760}
        settings = {key: options.pop(key) for key in STUDY_KEYS if key in options}
        return Study(problem | options, **settings)

    return make
