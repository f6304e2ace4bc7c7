"""Bayesian networks in place of a D-matrix, and exported, against brute force and pyAgrum."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy.special import entr

from ramsopt import InputError
from ramsopt_problems.diagnosis import diagnose
from ramsopt_problems.diagnosis.bayesian.reading import read_network
from ramsopt_problems.diagnosis.bayesian.variables import Variable
from ramsopt_problems.diagnosis.bayesian.writing import write_network
from ramsopt_problems.system_design import SystemDesign

RATES = {"pump": 0.3, "valve": 0.2, "fan": 0.5, "belt": 0.1}
BIF = """network "a variable pump" { property "by hand; illustrative" ; }
variable pump { type discrete [ 2 ] { failed, ok } ; property position = (1, 2) ; }
variable noise {
  type discrete[3] {low, very high, odd};  // It has three outcomes.
}
/* probability ( noise ) { table 1 0 0; } */
probability ( pump ) { table 0.5, 0.5; }
probability ( noise | pump ) {
  (ok) 0.9, 0.06, 0.04;
  (failed) 0.2, 7e-1, 0.1;
}"""
NET = """net { node_size = (80 40); }
node pump { label = "node 5%; data = (1 0)"; states = (failed ok ); }
discrete node noise
{
    states = ("low" "very high" "odd");
}
potential (pump |) { data = (0.5 0.5); }
potential (noise | pump) {
  % data = ((1 0 0) (1 0 0));
  data = ((0.2 7e-1 0.1)  % pump=failed
          (0.9 0.06 0.04));
}"""
XMLBIF = """<?xml version="1.0" encoding="US-ASCII"?>
<!DOCTYPE BIF [ <!ELEMENT BIF ( NETWORK )*> <!ATTLIST BIF VERSION CDATA #REQUIRED> ]>
<BIF VERSION="0.3"><NETWORK><NAME>pump</NAME>
<VARIABLE TYPE="nature"><NAME> pump </NAME><OUTCOME>failed</OUTCOME><OUTCOME>ok</OUTCOME>
<PROPERTY>by hand</PROPERTY></VARIABLE>
<VARIABLE><NAME>noise</NAME>
<OUTCOME>low</OUTCOME><OUTCOME>very high</OUTCOME><OUTCOME>odd</OUTCOME></VARIABLE>
<DEFINITION><FOR>pump</FOR><TABLE>0.5 0.5</TABLE></DEFINITION>
<DEFINITION><FOR>noise</FOR><GIVEN>pump</GIVEN>
<TABLE>0.2 7e-1 0.1 <!-- failed --> 0.9 0.06 0.04</TABLE></DEFINITION>
</NETWORK></BIF>"""
FILES = {"t.bif": BIF, "t.net": NET, "t.xmlbif": XMLBIF}


def system(d_matrix, **options):
    return SystemDesign(
        components={"component": [*RATES], "failure_rate": [*RATES.values()]},
        gates={"cooling": {"all": ["fan", "belt"]}, "line": {"any": ["pump", "valve", "cooling"]}},
        top="line",
        horizon=10,
        d_matrix=d_matrix,
        **options,
    )


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_each_format_as_people_write_it(write, name, line_end):
    path = write(name, FILES[name].replace("\n", line_end).encode("utf-8-sig"))
    found = diagnose(system(path), 1, {"Noise": "very_high"})
    prior = -math.expm1(-0.3)
    assert found.results == {"noise": "very high"}
    assert found.likelihood == pytest.approx(0.7 * prior + 0.06 * (1 - prior))
    assert found.items["pump"]["down"] == pytest.approx(0.7 * prior / found.likelihood)


def random_network(seed):
    """Tests that depend on components, on a gate, on a hidden cause and on each other."""
    rng = np.random.default_rng(seed)
    variables = {
        name: Variable(("up", "down"), (), np.full(2, 0.5)) for name in [*RATES, "cooling"]
    }
    variables["turntable2"] = Variable(("still", "turning"), (), np.array([0.7, 0.3]))
    for name in ("hidden_wear", "t0", "t1", "t2", "t3"):
        parents = tuple(rng.choice([*variables], rng.integers(1, 4), replace=False).tolist())
        states = ("a", "b", "c")[: rng.integers(2, 4)]
        shape = [len(variables[parent].states) for parent in parents]
        variables[name] = Variable(states, parents, rng.dirichlet(np.ones(len(states)), shape))
    return variables


@pytest.mark.parametrize("seed", range(9))
def test_random_networks_agree_with_brute_force(tmp_path, seed):
    variables = random_network(seed)
    path = tmp_path / [*FILES][seed % 3]
    write_network(variables, path)
    found = diagnose(system(path), 1, {"t1": "a", "t3": "b"}, ahead=2)

    masses = np.zeros((2, 2, 2, 2, len(variables["t2"].states)))
    for case in itertools.product(*(range(len(each.states)) for each in variables.values())):
        state = dict(zip(variables, case, strict=True))
        if (state["t1"], state["t3"], state["cooling"]) != (0, 1, state["fan"] & state["belt"]):
            continue
        mass = math.prod(abs(state[name] - math.exp(-rate)) for name, rate in RATES.items())
        for name, (_, parents, table) in [*variables.items()][5:]:
            mass *= table[(*map(state.get, parents), state[name])]
        masses[(*case[:4], state["t2"])] += mass
    assert found.likelihood == pytest.approx(masses.sum())
    masses /= masses.sum()
    for axis, name in enumerate(RATES):
        assert found.items[name]["down"] == pytest.approx(masses.take(1, axis).sum())
    states, outcomes = masses.sum(axis=-1), masses.sum(axis=(0, 1, 2, 3))
    nats = entr(states).sum() + entr(outcomes).sum() - entr(masses).sum()
    assert found.remaining_tests["t2"]["bits"] == pytest.approx(nats / math.log(2), abs=1e-12)
    assert [*found.remaining_tests["t2"]["outcomes"].values()] == pytest.approx(outcomes)
    assert set(found.remaining_tests) == {"t0", "t2"}

    pump, valve, fan, belt = (math.exp(-2 * rate) for rate in RATES.values())
    cooling_lasts = np.array([[fan + belt - fan * belt, fan], [belt, 0]])
    up = states[0, 0].sum() - states[0, 0, 1, 1]
    lasts = pump * valve * (states[0, 0] * cooling_lasts).sum() / up
    assert found.items["line"]["fails_within"] == pytest.approx(1 - lasts)


def coupled(d_matrix):
    names = ["Main pump", "table", "2nd/é", *(f"c{i}" for i in range(8))]
    if d_matrix is None:
        d_matrix = {"test": ["wide", "c0", "next"], "false_alarm": [0.01, 0.02, 0]}
        d_matrix |= {
            name: [0.9 - i / 20, 0.8 * (i < 2), 0.5 * (i % 2)] for i, name in enumerate(names)
        }
    return SystemDesign(
        components=[
            {"component": name, "mtbf": 50 + 9 * i, "mttr": 5} for i, name in enumerate(names)
        ],
        gates={"vote": {"at_least": 2, "of": names[:3]}, "plant": {"any": ["vote", *names[3:]]}},
        stress=[{"when": "table", "affects": ["Main pump", "c1"], "failure_factor": 6}],
        top="plant",
        horizon=100,
        d_matrix=d_matrix,
    )


@pytest.mark.parametrize("name", ["n.bif", "n.net", "n.bifxml"])
def test_pyagrum_gets_the_same_posteriors_from_an_export(tmp_path, name):
    gum = pytest.importorskip("pyagrum")
    found = diagnose(coupled(None), 20, {"wide": "fail", "c0": "pass"}, export=tmp_path / name)
    assert "2nd/é as x2nd_e" in found.notes[-1]
    inference = gum.LazyPropagation(gum.loadBN(str(tmp_path / name)))
    inference.setEvidence({"wide": "fail", "c0_test": "pass"})
    renamed = {"Main pump": "Main_pump", "table": "table_", "2nd/é": "x2nd_e"}
    for item, figures in found.items.items():
        posterior = inference.posterior(renamed.get(item, item)).tolist()
        assert posterior[1] == pytest.approx(figures["down"], rel=1e-6)


@pytest.mark.parametrize("name", FILES)
def test_an_export_stands_in_for_its_d_matrix(cli, example, tmp_path, name):
    def run(*arguments):
        results = ["--test", "start_up=pass", "--test", "road_test=failed"]
        return cli("diagnose", example("system_design"), "--at", 500, *results, *arguments)

    first = run("--json", "--export", tmp_path / name).json
    again = ["--set", f"problem.d_matrix={(tmp_path / name).as_posix()}"]
    second = run("--json", *again).json
    for item, figures in first["items"].items():
        assert second["items"][item] == pytest.approx(figures, rel=1e-9)
    for test, rating in first["remaining_tests"].items():
        assert second["remaining_tests"][test]["fails"] == pytest.approx(rating["fails"])
        assert second["remaining_tests"][test]["bits"] == pytest.approx(rating["bits"], abs=2e-4)
    assert "likeliest result" in run(*again).out
    assert "is an input of the study" in run(*again, "--export", tmp_path / name).err
    assert "must end in .bif" in run("--export", tmp_path / "n.csv").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BIF.replace("pump", "pmup"), "'pmup' is not a component. Did you mean 'pump'"),
        (BIF.replace("pump", "weather"), "no test depends on a component"),
        (BIF.replace("failed", "true").replace("ok", "false"), "say which is the failure"),
        (BIF.replace("0.06", "0.6"), r"sum to 1, but are \[0.9, 0.6, 0.04\] for pump=ok"),
        (BIF.replace("(ok)", "default"), "`default` row"),
        (BIF.replace("(ok)", "(failed)"), "the row 'failed' is given twice"),
        (BIF + "probability ( pump ) { table 0.1, 0.9; }", "3 tables for 2 variables"),
        (NET.replace("data = (0.5 0.5);", ""), r"potential \(pump \|\) needs its `data`"),
        (NET.replace("discrete", "continuous"), "`continuous` is not supported"),
        (NET.replace("|) { data = (", "| noise) { data = (1 0 1 0 "), "form a cycle"),
        (XMLBIF.replace("<!ELEMENT", '<!ENTITY x SYSTEM "x.txt"><!ELEMENT'), "never expanded"),
        (XMLBIF.replace("7e-1", "print(1)"), "cannot be read as XMLBIF"),
        ("<table/>", "not XMLBIF"),
        ("", "no variables"),
    ],
    ids=range(14),
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=f"t.bif.*{message}"):
        system(write("t.bif", text))


def test_an_unknown_outcome_is_named(write):
    with pytest.raises(InputError, match="must be low or very high or odd, not 'fail'"):
        diagnose(system(write("t.bif", BIF)), 1, {"noise": "fail"})


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_refused_or_keeps_its_numbers(write, name):
    text, rng = FILES[name], random.Random(0)
    clean, _ = read_network(write(name, text), None)
    for _ in range(150):
        at = rng.randrange(len(text))
        damaged = text[:at] + rng.choice(["", *'{}();"|<%-']) + text[at + rng.choice([0, 1, 9]) :]
        try:
            variables, _ = read_network(write(name, damaged), None)
        except InputError:
            continue
        if "noise" in variables:
            assert variables["noise"].table == pytest.approx(clean["noise"].table), damaged
