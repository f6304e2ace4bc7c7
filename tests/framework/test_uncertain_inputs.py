"""The table [uncertain]: which figures its keys name, and what a problem sees of them."""

import json
import math
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from scipy import stats

import ramsopt
from ramsopt import Column, InputError, Spread, Study, TableSource

FACTOR = {"factor": 3}
PARTS = "Part,Life (days),Price,Share,Count\npump,100,50,0.5,2\nmain.valve,200,,0.9,4\n"
LINKS = "from,to,delay\na,b,1\nb,c,2\nb,c,3\n"
COLUMNS = [
    Column("part", "text", unique=True),
    Column("mtbf", required=False, dimension="time", minimum=0, inverse="rate"),
    Column("rate", required=False, dimension="rate", minimum=0),
    Column("price", empty=math.nan, aliases=("cost",)),
    Column("share", maximum=1),
    Column("count", "whole"),
]


class Stage(ramsopt.Options):
    gain: float = 1.0


class Plant(ramsopt.Problem):
    class Options(ramsopt.Options):
        parts: TableSource
        links: TableSource
        horizon: float = 1000.0
        shifts: int = 2
        stages: tuple[Stage, ...] = (Stage(), Stage(gain=4))
        time_unit: str = "hours"

    space = ramsopt.Choices({"size": [1, 2]})
    metrics = (ramsopt.Metric("life", "max"),)

    def setup(self):
        self.parts = self.read_table(self.options.parts, COLUMNS)
        link_columns = [Column("from", "text"), Column("to", "text"), Column("delay")]
        self.links = self.read_table(self.options.links, link_columns)
        self.life = self.parts["mtbf"][0]

    def compute(self, batch):
        return {"life": self.life * (1 + batch[:, 0])}


@pytest.fixture
def plant(write):
    parts = {"path": write("parts.csv", PARTS), "columns": {"mtbf": "Life (days)"}}
    return lambda kind=Plant: kind(parts=parts, links=write("links.csv", LINKS))


def uncertainty(problem, entries):
    return Study(problem, uncertain=entries)._draws.uncertainty


def drawn(problem, entries, coordinate=0.95):
    inputs = uncertainty(problem, entries)
    return inputs.problem_at(np.full(inputs.dimensions, coordinate))


@pytest.mark.parametrize(
    "key",
    [
        "parts.pump.mtbf",
        "Parts.PUMP.MTBF",
        "parts.pump.Life (days)",
        "parts.pump.life",
        "parts.row 2.mtbf",
        "parts.p*.mtbf",
    ],
)
def test_a_cell_has_several_names_and_only_it_varies(plant, key):
    problem = plant()
    assert drawn(problem, {key: FACTOR}).parts["mtbf"] == pytest.approx([7200, 4800])
    assert problem.parts["mtbf"].tolist() == [2400, 4800]


def test_a_rate_stands_for_its_mean_time(plant):
    assert drawn(plant(), {"parts.pump.rate": FACTOR}).life == pytest.approx(800)
    uniform = {"parts.pump.rate": {"low": 1e-4, "high": 5e-4}}
    assert drawn(plant(), uniform, 0.25).life == pytest.approx(1 / 2e-4)


def test_ends_may_have_units_and_a_bare_one_is_not_misread(plant):
    days = {"parts.pump.mtbf": {"low": "50 days", "high": "150 days"}}
    assert drawn(plant(), days, 0.25).life == pytest.approx(75 * 24)
    with pytest.raises(InputError, match="A bare number is in hours"):
        uncertainty(plant(), {"parts.pump.mtbf": {"low": 50, "high": 150}})


@pytest.mark.parametrize(
    ("key", "names"),
    [
        ("parts.*.cost", ["parts.pump.cost"]),
        ("parts.main.valve.share", ["parts.main.valve.share"]),
        ("links.a.b.delay", ["links.a.b.delay"]),
        ("links.a -> b.delay", ["links.a.b.delay"]),
        ("links.b.*.delay", ["links.row 3.delay", "links.row 4.delay"]),
        ("stages.*.gain", ["stages.1.gain", "stages.2.gain"]),
        ("problem.horizon", ["horizon"]),
    ],
)
def test_the_inputs_that_a_key_names(plant, key, names):
    assert [one.name for one in uncertainty(plant(), {key: FACTOR}).inputs] == names


def test_the_more_specific_key_wins_in_any_order(plant):
    entries = {"parts.pump.rate": {"factor": 2}, "parts.*.mtbf": FACTOR}
    for ordered in (entries, dict(reversed(entries.items()))):
        assert drawn(plant(), ordered).parts["mtbf"] == pytest.approx([1200, 14400])


def test_options_vary_and_whole_numbers_stay_whole(plant):
    entries = {
        "stages": {"2": {"gain": FACTOR}},
        "shifts": {"low": 1, "high": 3},
        "parts.pump.count": {"factor": 1.4},
    }
    problem = drawn(plant(), entries)
    assert [stage.gain for stage in problem.options.stages] == pytest.approx([1, 12])
    assert problem.options.shifts == 3
    assert problem.parts["count"].tolist() == [3, 4]
    shifts = [drawn(plant(), entries, u).options.shifts for u in (0.33, 0.34, 0.66, 0.67)]
    assert shifts == [1, 2, 2, 3]


def test_a_draw_beyond_a_columns_range_is_moved_to_its_end_with_a_note(plant):
    entries = {"parts.pump.share": FACTOR}
    assert drawn(plant(), entries).parts["share"][0] == 1
    assert "parts.pump.share lie beyond" in " ".join(Study(plant(), uncertain=entries).notes)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"horizn": FACTOR}, "Did you mean 'horizon'"),
        ({"part.pump.mtbf": FACTOR}, "Did you mean 'parts.pump.mtbf'"),
        ({"parts.pmup.mtbf": FACTOR}, "no row 'pmup'. Did you mean 'pump'"),
        ({"parts.pump.mtfb": FACTOR}, "Did you mean 'mtbf'"),
        ({"horizon": {"facter": 3}}, "Did you mean 'factor'"),
        ({"links.b.delay": FACTOR}, r"Did you mean 'links.b.\*.delay'"),
        ({"parts.mtbf": FACTOR}, "table.row.column"),
        ({"parts": FACTOR}, "Name a row and a column"),
        ({"time_unit": FACTOR}, "plain number"),
        ({"parts.main.valve.price": FACTOR}, "empty"),
        ({"horizon": 3}, "expected { factor = 3 }"),
        ({"horizon": {}}, "give { factor = 3 }"),
        ({"horizon": {"factor": 0.5}}, "greater than 1"),
        ({"horizon": {"factor": 2, "low": 1, "high": 2}}, "give { factor = 3 }"),
        ({"horizon": {"low": 5, "high": 2}}, "must be below"),
        ({"horizon": {"low": True, "high": 2}}, "expected a number"),
        ({"parts.pump.share": {"low": 0, "high": 2}}, "at most 1"),
        ({"parts.pump.mtbf": FACTOR, "parts.pump.rate": FACTOR}, "the same figure"),
    ],
)
def test_a_faulty_entry_is_refused_with_advice(plant, entries, message):
    with pytest.raises(InputError, match=message):
        Study(plant(), uncertain=entries)


def test_rows_of_one_name_that_repeat_a_value_are_one_figure(plant, write):
    problem = plant()
    problem = Plant(parts=problem.options.parts, links=write("same.csv", LINKS.replace("3", "2")))
    inputs = uncertainty(problem, {"links.*.delay": FACTOR})
    assert [one.name for one in inputs.inputs] == ["links.a.b.delay", "links.b.c.delay"]
    assert inputs.problem_at(np.array([0.5, 0.95])).links["delay"] == pytest.approx([1, 6, 6])


def test_a_range_may_follow_from_the_figures_but_a_candidates_meaning_may_not(plant):
    class Ranged(Plant):
        def setup(self):
            super().setup()
            self.space = ramsopt.Variables({"size": ramsopt.Integer(0, int(self.life / 1000))})

    class Relabelled(Plant):
        def setup(self):
            super().setup()
            self.space = ramsopt.Choices({"size": [self.life, 2 * self.life]})

    entries = {"parts.pump.mtbf": {"low": 1000, "high": 5000}}
    robustness = Study(plant(Ranged), uncertain=entries, budget={"draws": 64}).run().robustness
    assert robustness["failed"] == 16
    assert "outside the problem's ranges" in robustness["first_failure"]
    with pytest.raises(InputError, match="defines the candidates"):
        Study(plant(Relabelled), uncertain=entries)


def test_no_draw_reads_a_file_again(plant):
    inputs = uncertainty(plant(), {"horizon": FACTOR})
    Path("parts.csv").unlink()
    assert inputs.problem_at(np.array([0.5])).life == 2400


def test_a_problem_that_a_second_setup_changes_is_refused(plant):
    problem = plant()
    problem.life = 5.0
    with pytest.raises(InputError, match="gives another model: life is 4,800 in place of 10"):
        Study(problem, uncertain={"horizon": FACTOR}).run()


class Fitted(Plant):
    """It takes the pump's entry as a prior, and offers an input of its own in its place."""

    fits = 0

    def setup(self):
        super().setup()
        inputs = self.uncertain_inputs
        self.prior = inputs.take(self.parts, 0, "rate")
        if self.prior is None:
            inputs.refuse(f"Give {inputs.key(self.parts, 0, 'mtbf')} an entry.")
            return
        law = inputs.once("fit", self.fit)
        point = inputs.point("records.pump", 2)
        self.life = 1 / law.median if point is None else point[1] / law.quantile(point[0])

    def fit(self):
        Fitted.fits += 1
        return self.prior


def test_a_problem_takes_a_prior_and_offers_its_own_input(plant):
    problem = plant(Fitted)
    with pytest.raises(InputError, match=r"Give parts\.pump\.mtbf an entry"):
        Study(problem)
    with pytest.raises(InputError, match="Did you mean 'pump'"):
        Study(problem, uncertain={"parts.pmup.mtbf": FACTOR})
    Fitted.fits = 0
    study = Study(problem, uncertain={"parts.*.mtbf": FACTOR}, budget={"draws": 64})
    assert study.problem.prior == Spread(median=1 / 2400, factor=3)
    drivers = study.run(store="out").robustness["drivers"]
    assert [driver["input"] for driver in drivers] == ["records.pump", "parts.main.valve.mtbf"]
    assert Fitted.fits == 1
    with pytest.raises(InputError, match=r"the prior of parts\.pump\.mtbf was"):
        Study(problem, uncertain={"parts.*.mtbf": {"factor": 2}}).run(store="out")


def test_a_spread_agrees_with_scipy(plant):
    shares = np.array([0.01, 0.3, 0.8])
    rate = Study(plant(Fitted), uncertain={"parts.pump.mtbf": {"low": 2000, "high": 4000}})
    laws = [
        (Spread(median=7, factor=3), stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=7)),
        (Spread(low=1, high=3), stats.uniform(1, 2)),
        # The inverse of a uniform figure has a density in proportion to 1 / x².
        (rate.problem.prior, stats.truncpareto(1, 2, scale=1 / 4000)),
    ]
    for spread, law in laws:
        values = law.ppf(shares)
        assert spread.quantile(shares) == pytest.approx(values)
        assert spread.log_density(values) == pytest.approx(law.logpdf(values))
        assert spread.log_density(-1) == -math.inf


def test_check_lists_the_inputs_and_the_schema_knows_the_keys(cli, example):
    settings = ["--set", "uncertain.components.EL.mtbf.factor=3"]
    outcome = cli("check", example("system_design"), *settings)
    assert "1 uncertain input, in 768 draws" in outcome.out
    assert "90% from 277.8 to 2,500" in outcome.out
    schema = json.loads(cli("schema").out)
    study = {
        "problem": {"name": "pymoo", "problem": "zdt1"},
        "constraints": {"f1": {"max": 1, "confidence": 0.9}},
        "budget": {"draws": 64},
        "uncertain": {"a.*.b": FACTOR, "c": {"d": {"low": "1 year", "high": 9000}}},
    }
    jsonschema.validate(study, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(study | {"uncertain": {"horizon": {"facter": 3}}}, schema)
