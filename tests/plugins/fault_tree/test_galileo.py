import csv
import math
import re

import pytest
from scipy.integrate import quad
from scipy.stats import binom, gamma, lognorm, weibull_min

from ramsopt import InputError, Study
from ramsopt_plugins.fault_tree import read_fault_tree, translate

E = math.exp(-1)
COLD, HOT = 1 - 2 * E, (1 - E) ** 2
WARM = 1 - E - 2 * E * (1 - math.exp(-0.5))
SAMPLE = """toplevel "System";
"System" or "Loss" "Pumps" "Valves" "Order";  // any of these
"Pumps" and "Left" "Right";
"Left" csp "P1" "Spare pump";
"Right" csp "P2" "Spare pump";
"Valves" 2of3 "V1" "V2" "Dérivation";
"Order" pand "V1" "P2";
"Loss" fdep "Power" "P1" "V2";
/* Rates per year */
"P1" lambda=1; "P2" lambda=2e-1; "Spare pump" lambda=.5 dorm=0;
"V1" lambda=0.1 repair=4;
"V2" prob=0.01;
"Dérivation" lambda=0.3;
"Power" lambda=0.05;
"""


def tree(gates, **events):
    events = {"A": "lambda=1", "B": "lambda=1", "C": "lambda=1"} | events
    return f"toplevel T;\n{gates};\n" + "".join(f"{n} {own};\n" for n, own in events.items())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (tree("T and A B"), HOT),
        (tree("T OR A B"), 1 - E**2),
        (tree("T 2of3 A B C"), binom.sf(1, 3, 1 - E)),
        (tree("T vot2 A B C"), binom.sf(1, 3, 1 - E)),
        (tree("T pand A B C"), (1 - E) ** 3 / 6),
        (tree("T csp A B"), COLD),
        (tree("T csp A B C"), gamma.cdf(1, 3)),
        (tree("T hsp A B"), HOT),
        (tree("T wsp A B"), HOT),
        (tree("T wsp A B", B="lambda=1 dorm=0.5"), WARM),
        (tree("T hsp A B", B="dorm = 0 lambda = 1"), COLD),
        (tree("T csp A G; G and B C", C="lambda=0"), 0),
        (tree("T csp A G; G or B C", B="lambda=0.5", C="lambda=0.5"), COLD),
        (tree("T and S B; S csp A B"), HOT),
        (tree("T csp A B", B="prob=0.3"), 0.3 * (1 - E)),
        (tree("T pand A B", A="prob=0.3"), 0.3 * (1 - E)),
        (tree("T pand A B", A="prob=0.3", B="prob=0.5"), 0.15),
        (tree("T pand A B; F fdep C A B", A="lambda=0", B="lambda=0"), 1 - E),
        (tree("T pand A B; F fdep A B", B="lambda=0"), 1 - E),
        (tree("T pand A B; F fdep B A", A="lambda=0"), 0),
        (tree("T and A B; F fdep A B; G fdep B A"), 1 - E**2),
        (tree("T and F A B; F fdep C A B"), 1 - E * (1 - HOT)),
        (tree("T or A", A="lambda=1 repair=3"), (1 - E**4) / 4),
        (tree("T or A; F fdep B A", A="lambda=0", B="lambda=1 repair=3"), (1 - E**4) / 4),
        (tree("T or A", A="prob=0.5 repair=1"), E / 2),
        ("toplevel T; T lambda=1;", 1 - E),
        (tree("T and A B", A="lambda=1 dorm=3"), HOT),
        (tree("T or A; F pdep=1/4 B A", A="lambda=0/3"), (1 - E) / 4),
        (tree("T por A B"), (1 - E**2) / 2),
        *(
            (tree(f"T {kind}{ending} A B; F fdep C A B", A="lambda=0", B="lambda=0"), value)
            for kind in ("pand", "por")
            for endings, value in [("-incl -inc <=", 1 - E), ("-excl -ex <", 0)]
            for ending in endings.split()
        ),
        (tree("T pand< A B; F fdep A B", B="lambda=0"), 1 - E),
        (tree("T or C; S seq A B C"), gamma.cdf(1, 3)),
        (tree("T or G; G and B C; S seq A G", A="lambda=0"), 0),
        (tree("T or B; S seq A B", B="prob=0.3"), 0.3 * (1 - E)),
        (tree("T or B; S seq A B; F fdep C B", B="lambda=0"), HOT),
        (tree("T or A; M mutex A B C"), (1 - E**3) / 3),
        (tree("T or B; M mutex A B", A="prob=0.3", B="prob=0.5"), 0.35),
        (tree("T and A B; F pdep = 0.3 C A B", A="lambda=0", B="lambda=0"), 0.3 * (1 - E)),
        (tree("T or A; F pdep=0 B A"), 1 - E),
        (tree("T or A", A="lambda=2 phases=3"), gamma.cdf(2, 3)),
        (tree("T csp A B", B="lambda=1 phases=2"), gamma.cdf(1, 3)),
        (tree("T or A", A="rate=4 shape=2.5"), weibull_min.cdf(1, 2.5, scale=4)),
        (tree("T pand A B", A="rate=1 shape=1"), HOT / 2),
        (tree("T or A", A="mean=-1 stddev=0.8"), lognorm.cdf(1, 0.8, scale=E)),
    ],
)
def test_closed_forms(solve, text, value):
    assert solve(text) == pytest.approx(value, rel=1e-9)


def test_mean_times(solve):
    shared = "T and L R; L csp A C; R csp B C"
    assert solve(tree(shared), "mttf") == pytest.approx(1 / 2 + 1 / 2 + 1)
    assert solve(tree("T pand A B"), "mttf") == math.inf
    repaired = dict.fromkeys("AB", "lambda=1 repair=10")
    assert solve(tree("T csp A B", **repaired), "mttf") == pytest.approx(2 + 10)


def test_an_infinite_mean_time_needs_no_solution(solve, monkeypatch):
    monkeypatch.setattr("ramsopt_plugins.ctbn.exact.transient.Stepping", None)
    events = {f"e{i}": f"lambda={i + 1}e-4" for i in range(9)}
    for top in ("T or P", "T and P B", "T or P Q; Q pand B C"):
        text = tree(f"{top}; P pand G A; G or {' '.join(events)}", **events)
        assert solve(text, "mttf") == math.inf


def test_a_large_chain_that_must_end_has_a_finite_mean_time(solve):
    events = {f"e{i}": "lambda=1" for i in range(9)}
    text = tree(f"T and G B; S seq A B; G and {' '.join(events)}; U seq G B", **events)
    assert solve(text, "mttf") == pytest.approx(sum(1 / i for i in range(1, 11)) + 1)


WEIBULL, LOGNORMAL = weibull_min(2.5, scale=0.8), lognorm(0.6, scale=math.exp(-0.5))


@pytest.mark.parametrize(
    ("gates", "density"),
    [
        ("T pand A B", lambda t: LOGNORMAL.pdf(t) * WEIBULL.cdf(t)),
        ("T por A B C", lambda t: WEIBULL.pdf(t) * LOGNORMAL.sf(t) * math.exp(-t)),
        ("T or B; S seq A B", lambda t: WEIBULL.pdf(t) * LOGNORMAL.cdf(1 - t)),
        # B ages at half speed until it is needed. The other gate never takes it.
        ("T wsp A B; U wsp D B", lambda t: WEIBULL.pdf(t) * LOGNORMAL.cdf(1 - t / 2)),
    ],
)
def test_events_keep_their_age_in_a_module(write, gates, density):
    text = tree(gates, A="rate=0.8 shape=2.5", B="mean=-0.5 stddev=0.6 dorm=0.5", D="lambda=0")
    problem = {"name": "system-design", "fault_tree": write("t.dft", text), "horizon": 1}
    study = Study(problem, evaluator={"name": "ctbn-simulation", "runs": 40_000})
    found = study.evaluate(metrics=["unreliability"]).metrics["unreliability"]
    assert found == pytest.approx(quad(density, 0, 1)[0], abs=0.01)  # Four standard errors.


def test_the_answers_of_storm_and_dftcalc(solve, public_data):
    answers = public_data / "fault-trees/peers/answers.csv"
    for row in csv.DictReader(answers.read_text().splitlines()):
        if row["file"].endswith(".dft"):
            found = solve((answers.parent / row["file"]).read_bytes(), row["metric"])
            assert found == pytest.approx(float(row["value"]), abs=1e-7), row


def test_the_first_gate_in_the_file_wins_a_race_for_a_spare(solve):
    left, right, rest = "L csp A S", "R csp B S", "F fdep C A B; T or L"
    events = dict.fromkeys("ABS", "lambda=0")
    assert solve(tree(f"{left}; {right}; {rest}", **events)) == 0
    assert solve(tree(f"{right}; {left}; {rest}", **events)) == pytest.approx(1 - E)


def test_modules_are_solved_apart(solve):
    gates = "; ".join(f"G{i} pand S{i} c{i}; S{i} csp a{i} b{i}" for i in range(30))
    events = {f"{letter}{i}": "lambda=1" for letter in "abc" for i in range(30)}
    one = quad(lambda t: gamma.cdf(t, 2) * math.exp(-t), 0, 1)[0]
    text = tree(f"T 3of30 {' '.join(f'G{i}' for i in range(30))}; {gates}", **events)
    assert solve(text, "unreliability") == pytest.approx(binom.sf(2, 30, one))


@pytest.mark.parametrize(("gate", "value"), [("pand", HOT / 2), ("csp", COLD)])
def test_a_large_module_merges_states_and_hides_its_events(solve, write, gate, value):
    events = {f"{side}{i}": f"lambda={(i + 1) / 820}" for side in "ab" for i in range(40)}
    sides = (" ".join(name for name in events if name[0] == side) for side in "ab")
    text = tree("T {} L R; L or {}; R or {}".format(gate, *sides), **events)
    assert solve(text) == pytest.approx(value)
    found = translate(read_fault_tree(write("t.dft", text)), ["T", "a3"]).events
    assert [name for name, part in found.items() if part] == ["a3"]


def test_like_events_are_counted_and_not_told_apart(solve):
    events = {f"{side}{i}": "lambda=3" for side in "abc" for i in range(10)}
    sides = (" ".join(name for name in events if name[0] == side) for side in "abc")
    text = tree("T pand L M R; L and {}; M and {}; R and {}".format(*sides), **events)
    assert solve(text) == pytest.approx((1 - E**3) ** 30 / 6)


def test_too_large_a_module_is_refused(solve):
    events = {f"e{i}": "lambda=1 repair=1" for i in range(60)}
    with pytest.raises(InputError, match="line 2: the dynamic gate 'T' ties 61 events"):
        solve(tree(f"T pand A G; G or {' '.join(events)}", **events))


def test_a_long_chain_of_gates(solve):
    chain = "; ".join(f"G{i} or G{i + 1}" for i in range(3000))
    assert solve(tree(f"T and G0 B; {chain}; G3000 or A")) == pytest.approx(HOT)


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("utf-16-be"),
        SAMPLE.encode("cp1252"),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace(" or ", "\n\tor\n"),
        SAMPLE.replace('"Left"', "“Left”").replace('"P1"', "P1"),
        SAMPLE.replace("é", "e\u0301", 1),
    ],
    ids=range(9),
)
def test_however_it_was_saved(write, content):
    clean, saved = (read_fault_tree(write("t.dft", one)) for one in (SAMPLE, content))
    assert saved.events == clean.events
    assert [gate.inputs for gate in saved.gates.values()] == [
        g.inputs for g in clean.gates.values()
    ]


def test_quotes_keep_what_would_be_syntax(solve):
    assert solve('toplevel "a; // b=";\n"a; // b=" or "toplevel";"toplevel" prob=0.25;') == 0.25


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (tree("T wsp A B"), "With no dorm.*: B"),
        (tree("T hsp A B", B="lambda=1 dorm=0"), "dorm of these spares is used.*: B"),
        (tree("T csp A B", B="prob=0.1"), "down from the start or never.*: B"),
        (tree("T and A F; F fdep B A"), "not an input of T"),
        (tree("T or A S; S seq B A"), "A restriction has no output"),
        (tree("T csp A B", A="lambda=1 dorm=2"), "above 1, but has no effect.*: A"),
        (tree("T or A", A="rate=2 shape=1"), "characteristic life.*: A"),
        (tree("T or A", A="mean=2 stddev=1"), "logarithm: A"),
    ],
)
def test_a_choice_between_tools_is_noted(write, text, note):
    (found,) = read_fault_tree(write("t.dft", text)).notes
    assert re.search(note, found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((tree(f"T {kind} A B"), f"line 2: the gate type '{kind}'") for kind in ("sand", "ru")),
        *(
            (tree(f"T or A; I {kind} A"), "line 2: .* an inspection")
            for kind in ("insp3", "2insp.5")
        ),
        (tree("T or A; F pdep A B"), "line 2: the gate 'F' needs its probability"),
        (tree("T or A; F pdep=1.5 A B"), "line 2: pdep of 'F' must be from 0 to 1"),
        (tree("T seq A B"), "line 1: the top event 'T' is a restriction"),
        (tree("T or A; S seq A B; F fdep S A"), "line 2: 'F' rests on the restriction 'S'"),
        (tree("T or A", A="lambda=1 phases=2.5"), "line 3: .*whole number"),
        (tree("T or A", A="lambda=1 shape=2"), "line 3: 'A' has both lambda and shape"),
        (tree("T or A", A="rate=1"), "line 3: 'A' has rate, and so needs shape"),
        (tree("T or A", A="rate=0 shape=2"), "line 3: .*above 0"),
        (tree("T or A", A="rate=1 shape=0"), "line 3: .*Weibull shape"),
        (tree("T or A", A="mean=5000 stddev=1"), "line 3: .*that of the log"),
        *(
            (tree("T or A", B=f"lambda=1 {key}=2"), f"line 4: the attribute '{key}' of 'B'")
            for key in ("cov", "res", "repl", "interval", "lamda")
        ),
        (tree("T or A", A="lambda=1 prob=0.5"), "line 3: 'A' has both prob and lambda"),
        (tree("T or A", A="lambda=1 lambda=2"), "line 3: lambda of 'A' is given twice"),
        *(
            (tree("T or A", A=f"lambda={v}"), "line 3: lambda of")
            for v in ("-1", "nan", "0,5", "1e999", "1/0", "1/2/3")
        ),
        (tree("T or A", A="prob=1.5"), "line 3: prob of 'A' must be from 0 to 1"),
        (
            tree("T wsp B A", A="lambda=1 dorm=2"),
            "line 3: dorm of the spare 'A' must be from 0 to 1",
        ),
        (tree("T or A", A="dorm=0"), "line 3: the basic event 'A' has no probability or failure"),
        (tree("T 2of4 A B C"), "line 2: the gate 'T' is 2of4, but has 3 inputs"),
        (tree("T vot4 A B C"), "line 2: the gate 'T' asks for 4 of its 3"),
        (tree("T pand A A"), "line 2: the gate 'T' lists 'A' twice"),
        (tree("T or"), "line 2: the gate 'T' needs inputs"),
        (tree("T or a"), "line 2: 'a' is not defined. Did you mean 'A'"),
        (tree("T or G; G or T"), "line 2: these gates form a cycle"),
        (tree("T or A; A or B"), "line 3: 'A' is already defined on line 2"),
        (tree("T or A G\nG and B C"), "line 2: 'and' is not defined. Is a semicolon missing"),
        (tree("T or A")[:-2], "line 5: 'C' has no semicolon"),
        (tree("T or A /* B"), "line 2: a comment is not closed"),
        (tree('T or "A'), "line 2: a quote is not closed"),
        (tree("param x; T or A"), "line 2: param is not supported"),
        (tree("toplevel A; T or A"), "line 2: give one top event"),
        (tree("T fdep A B"), "line 1: the top event 'T' is a dependency"),
        (tree("T or A; F fdep B T"), "line 2: 'F' can fail basic events, not the gate 'T'"),
        (tree("T and L R; L csp A B; R csp A C"), "'A' is the primary of both 'L' and 'R'"),
        (tree("T and L R; L csp A C; R hsp B C"), "line 5: 'C' needs dorm"),
        (tree("T or A B; F fdep T A", B="lambda=1 repair=1"), "line 2: .*'F' can fail its own"),
        ("A lambda=1;", "names no top event"),
        (" \n", "is empty"),
        (b"PK\x03\x04\x00\x00" * 9 + b"x", "tree"),
    ],
)
def test_refusals(solve, text, message):
    with pytest.raises(InputError, match=message):
        solve(text)


def test_a_huge_file_is_refused(solve):
    with pytest.raises(InputError, match="limit of 16 MB"):
        solve(b" " * 2**24 + b";")


def test_damaged_files_give_a_probability_or_a_clear_error(fuzz):
    pieces = [*';="\n\x00é', "/*", "*/", "//", " pand ", " wsp ", " fdep ", " 0of0 ", "e999", "-"]
    assert 10 < fuzz(SAMPLE, pieces, 400) < 200


def test_damaged_files_with_restrictions_and_laws(fuzz):
    text = """toplevel "T";
"T" or "P" "Q" "W" "L";
"P" pand<= "A" "B";
"Q" por-excl "C" "E";
"S" seq "A" "C";
"M" mutex "B" "D";
"F" pdep=0.4 "A" "B" "C";
"A" lambda=1 repair=2;
"B" lambda=2 dorm=3;
"C" prob=0.2;
"D" lambda=1;
"E" lambda=3 phases=2;
"W" rate=4 shape=2;
"L" mean=-1 stddev=0.5;
"""
    pieces = [*"=<;-0", " seq ", " mutex ", " por< ", " pdep=", " phases=3 ", "e99", "e-320", "999"]
    assert 10 < fuzz(text, pieces, 400) < 200
