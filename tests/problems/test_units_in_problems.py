"""`table`, `reliability-growth` and `inspection`, with files as engineers keep them."""

import re

import pytest

from ramsopt import Study

TASKS = "task,cost,duration\nvib,10,2\nthermal,20,3"
CONCERNS = (
    "concern,probability,failure_rate,vib,thermal\nseal,0.4,0.02,0.9,0\nsolder,0.5,0.02,0,0.8"
)
TRANSITIONS = "from,to,scale,shape\nnew,worn,48,1.8\nnew,failed,120,1\nworn,failed,30,1.2"
DESIGNS = "design,cost,availability\nA,100,0.92\nB,150,0.97\nC,200,0.99"
IN_PERCENT = "design,cost,Availability (%)\nA,100,92\nB,150,97\nC,200,99"


@pytest.fixture
def growth(write, cli):
    def evaluate(tasks=TASKS, concerns=CONCERNS, keys="mission_time = 100"):
        write("t.csv", tasks)
        write("c.csv", concerns)
        problem = "name = 'reliability-growth'\ntasks = 't.csv'\nconcerns = 'c.csv'\ntarget = '80%'"
        return cli("evaluate", write("study.toml", f"[problem]\n{problem}\n{keys}"), "--json").json

    return evaluate


@pytest.fixture
def inspection(write, cli):
    def evaluate(transitions=TRANSITIONS, keys=""):
        write("t.csv", transitions)
        problem = "name = 'inspection'\ntransitions = 't.csv'\nstart = 'new'\nfailed = 'failed'"
        study = write("study.toml", f"[problem]\n{problem}\ntime_unit = 'months'\n{keys}")
        candidate = ["--candidate", '{"coat": true}'] if keys else []
        return cli("evaluate", study, "--json", *candidate).json

    return evaluate


@pytest.fixture
def designs(write):
    def study(rows, keys="", limit=0.95):
        write("t.csv", rows)
        problem = "name = 'table'\nrows = 't.csv'\nkey = 'design'\nminimize = ['cost']"
        constraints = f"[constraints]\navailability.min = {limit}"
        text = f"[problem]\n{problem}\nmeasure = ['availability']\n{keys}\n{constraints}"
        return write("study.toml", text)

    return study


def in_header(text, old, new):
    header, rest = text.split("\n", 1)
    return f"{header.replace(old, new)}\n{rest}"


PER_HOUR = in_header(CONCERNS, "failure_rate", "λ (1/h)")
IN_FPMH = in_header(CONCERNS, "failure_rate", "Failure rate [FPMH]").replace("0.02", "20000")


@pytest.mark.parametrize(
    "given",
    [
        {"tasks": "Task,Cost ($k),Duration (weeks)\nvib,10,2\nthermal,20,3", "concerns": IN_FPMH},
        {"tasks": TASKS + "\nTotal,30,5\n\nNotes: quotes of May"},
        {"tasks": "task,cost,duration,Predecessor,Qty\nvib,10,2,,1\nthermal,20,3,none,1"},
        {
            "tasks": 'Test,Cost,Time\nvib,"$10,000",14 days\nthermal,$20k,3',
            "concerns": IN_FPMH,
            "keys": "mission_time = '6000 min'\ntime_unit = 'weeks'\ncurrency = 'kUSD'\n"
            "max_cost = '$30,000'\nmax_duration = '35 days'",
        },
        {"concerns": CONCERNS.replace(",0\n", ",-\n").replace("0.4", "40%")},
        {
            "concerns": "concern,seal,solder\nprobability (%),40,50\nfailure_rate,0.02,0.02\n"
            "vib,0.9,\nthermal,,0.8"
        },
    ],
)
def test_growth_gives_the_clean_figures(growth, given):
    assert growth(**given)["metrics"] == pytest.approx(growth()["metrics"])


@pytest.mark.parametrize(
    ("concerns", "keys", "per_hour"),
    [
        (CONCERNS, "mission_time = '2 days'\ntime_unit = 'hours'", 1),
        (PER_HOUR, "mission_time = '2 days'", 1),
        (PER_HOUR, "mission_time = '2 days'\ntime_unit = 'weeks'", 1),
        (in_header(CONCERNS, "failure_rate", "Rate per day"), "mission_time = '48 h'", 1 / 24),
    ],
)
def test_the_mission_and_the_rates_share_a_unit(growth, concerns, keys, per_hour):
    # One fault is borne over the mission just below this rate, and not just above it.
    bearable = 0.22314355 / 48 / per_hour
    chances = [
        growth(concerns=concerns.replace("0.02", f"{bearable * step:.9f}"), keys=keys)["metrics"]
        for step in (0.999, 1.001)
    ]
    seal, solder = 0.4 * 0.1, 0.5 * 0.2
    expected = [1 - seal * solder, (1 - seal) * (1 - solder)]
    assert [one["target_probability"] for one in chances] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"tasks": "task,cost,duration,Successor\nvib,1,2,thermal\nthermal,2,3,"}, "Successor"),
        ({"tasks": "task,cost,duration,Status\nvib,1,2,Done\nthermal,2,3,Open"}, "'Status'.*Done"),
        ({"tasks": "task,cost,duration,% Complete\nvib,1,2,100\nthermal,2,3,0"}, "in full"),
        ({"tasks": "ID,task,cost,duration\nvib,Shaker,1,2\nthermal,Oven,2,3"}, 'task = "ID"'),
        ({"concerns": CONCERNS.replace("0.4,0.02", "0.4")}, "row 2: it has 4 cells"),
        ({"concerns": PER_HOUR, "keys": "mission_time = 100\ntime_unit = 'weeks'"}, "its unit"),
        ({"keys": "mission_time = '100 h'\ntime_unit = 'weeks'"}, "could be per either"),
        ({"keys": "mission_time = '-1 h'"}, "greater than 0"),
        ({"keys": "mission_time = '3 m'"}, "mission_time: the unit 'm' could mean"),
    ],
)
def test_growth_refusals(growth, given, message):
    assert re.search(message, growth(**given)["error"])


@pytest.mark.parametrize(
    "transitions",
    [
        "From,To,Scale (η) [years],β\nnew,worn,4,1.8\n,failed,10,1\nworn,failed,2.5,1.2",
        "from,to,eta,Unit,beta\nnew,worn,4,yr,1.8\nnew,failed,120,months,1\nworn,failed,21900,h,1.2",
        "from,to,Distribution,scale,shape,gamma\nnew,worn,Weibull,48,1.8,0\n"
        "new,failed,Exponential,120,1,\nworn,failed,Weibull 2P,30,1.2,0",
    ],
)
def test_inspection_gives_the_clean_figures(inspection, transitions):
    assert inspection(transitions)["metrics"] == pytest.approx(inspection()["metrics"])


def test_inspection_takes_units_in_its_keys(inspection):
    keys = "currency = 'EUR'\nrisk = {}\nupgrades.coat = {{ cost = {}, scale_factor = {}, {} }}"
    slows = "slows = [['new', 'worn']]"
    plain = inspection(keys=keys.format(0.01, 1500, 2, slows))
    with_units = inspection(keys=keys.format("'1%'", "'1.5 kEUR'", "'2x'", slows))
    assert with_units["metrics"] == plain["metrics"]


@pytest.mark.parametrize(
    ("title", "cell", "message"),
    [
        ("gamma", 24, "two parameters"),
        ("Location (months)", 24, "two parameters"),
        ("Distribution", "Lognormal", "Fit a Weibull"),
        ("Distribution", "Exponential", "must be 1"),
        ("Probability", 0.3, "race each other"),
    ],
)
def test_inspection_refuses_other_laws(inspection, title, cell, message):
    error = inspection(f"from,to,scale,shape,{title}\nnew,failed,40,1.8,{cell}")["error"]
    assert message in error
    assert title in error


@pytest.mark.parametrize(
    ("rows", "keys", "limit", "availability"),
    [
        (IN_PERCENT, "", 0.95, 0.97),
        (IN_PERCENT, "units = { availability = '%' }", 95, 97),
        (IN_PERCENT, "", "'95%'", 0.97),
        (IN_PERCENT, "units = { availability = '%' }", "'95%'", 97),
        (DESIGNS + "\nAverage,150,0.96\nBest,100,0.99", "", 0.95, 0.97),
        ("design,cost,availability,Qty,Beta\nA,100,92%,2,3\nB,150,0.97,4,5", "", 0.95, 0.97),
        ("design,A,B\ncost,100,150\navailability,0.92,0.97", "", 0.95, 0.97),
    ],
)
def test_table_recommends_the_clean_design(designs, cli, rows, keys, limit, availability):
    (best,) = cli("run", designs(rows, keys, limit), "--json").json["front"]
    assert best["metrics"] == {"cost": 150, "availability": availability}


@pytest.mark.parametrize(
    ("limit", "expected"), [("$130k", 130), ("130000 USD", 130), ("130k", 130), ("130", 130)]
)
def test_a_limit_is_converted_to_its_metrics_unit(designs, limit, expected):
    study = designs(in_header(DESIGNS, "cost", "Cost ($k)"))
    limits = Study.from_file(study, {"constraints.cost.max": limit}).task.goal.limits
    assert [one.limit for one in limits if one.metric == "cost"] == [expected]


@pytest.mark.parametrize(
    ("title", "limit", "message"),
    [("Cost ($k)", "130 EUR", "never converted"), ("cost", "$130k", "has no unit")],
)
def test_a_limit_that_cannot_be_converted_is_refused(designs, cli, title, limit, message):
    study = designs(in_header(DESIGNS, "cost", title))
    ran = cli("check", study, "--set", f"constraints.cost.max='{limit}'")
    assert (ran.code, message in " ".join(ran.err.split())) == (2, True)


def test_a_header_gives_the_unit_of_a_metric(designs):
    rows = in_header(DESIGNS, "cost", "Cost (kEUR)")
    for keys, unit, first in [("", "kEUR", 100), ("units = { cost = 'EUR' }", "EUR", 100_000)]:
        problem = Study.from_file(designs(rows, keys)).problem
        assert (problem.metrics[0].unit, problem.values_of_all_candidates()["cost"][0]) == (
            unit,
            first,
        )
        assert problem.tables[0]["reading"] == 2


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (DESIGNS.replace("0.92", "92").replace("0.97", "97%"), "no % sign"),
        (in_header(DESIGNS, "availability", "Availability (%)"), "may be fractions"),
        ("design,cost,availability,Status\nA,1,1,Withdrawn\nB,2,1,Proposed", "Withdrawn"),
    ],
)
def test_table_refusals(designs, cli, rows, message):
    ran = cli("check", designs(rows))
    assert (ran.code, message in ran.err) == (2, True)


def test_check_shows_the_account_and_a_likely_slip(designs, cli):
    rows = "design,Cost ($k),availability,Vendor\nA,100,92,x\nB,150,97,y\nMax,150,97,"
    shown = " ".join(cli("check", designs(rows)).out.split())
    for text in [
        "t.csv: 2 rows read",
        "Cost ($k) cost $k 100, 150",
        "Vendor not used",
        "Row 4 is not used (a summary)",
        "availability runs from 92 to 97, but its min is 0.95",
    ]:
        assert text in shown


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("key = “design”", "curly quotes"),
        ("key = ‘design’", "curly quotes"),
        ("horizon = 87,600", "thousands separator"),
        ("limit = { max = 1 000 000 }", "thousands separator"),
        ("target = 0,95", "decimal comma"),
        ("horizon = 10 years", "unit outside quotes"),
        ("target = 95%", "unit outside quotes"),
        pytest.param(".".join(["a"] * 3000) + " = 1", "line 2.*50 levels", id="dotted key"),
        pytest.param(".".join(['"a"'] * 3000) + " = 1", "50 levels", id="quoted key"),
        pytest.param("a = " + "[" * 3000 + "]" * 3000, "50 levels", id="lists"),
    ],
)
def test_faults_in_the_study_file_are_named(write, cli, line, cause):
    ran = cli("check", write("study.toml", f"[problem]\n{line}\nname = 'table'"))
    assert ran.code == 2
    assert re.search(cause, ran.err)


def test_a_deep_override_is_refused(designs, cli):
    ran = cli("check", designs(DESIGNS), "--set", ".".join(["problem"] * 3000) + "=1")
    assert (ran.code, "50 levels" in ran.err) == (2, True)
