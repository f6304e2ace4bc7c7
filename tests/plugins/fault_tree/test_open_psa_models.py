"""Common causes, periodic tests, random deviates, and models in several files."""

import math
import random
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

from ramsopt import InputError, Units
from ramsopt_plugins.ctbn import Network
from ramsopt_plugins.fault_tree import read_fault_tree, translate

TIME = "<system-mission-time/>"


def xml(tag, *children, **attributes):
    """A number stands for a `<float>`."""
    keys = "".join(f' {key}="{value}"' for key, value in attributes.items())
    body = (each if isinstance(each, str) else f'<float value="{each}"/>' for each in children)
    return f"<{tag}{keys}>\n{''.join(body)}</{tag}>"


def events(names):
    return [f'<basic-event name="{name}"/>' for name in names]


def model(formula, *more):
    gate = xml("define-gate", formula, name="top")
    return xml("opsa-mef", xml("define-fault-tree", gate, *more, name="ft"))


def one_event(expression, *more):
    return model(*events("a"), xml("define-basic-event", expression, name="a"), *more)


def group(kind, names, total, factors, **level):
    factors = xml("factors", *(xml("factor", each, **level) for each in factors))
    parts = xml("members", *events(names)), xml("distribution", total), factors
    return xml("define-CCF-group", *parts, name="g", model=kind)


@pytest.mark.parametrize(
    ("kind", "factors", "shares"),
    [
        ("beta-factor", [0.2], [0.8, 0, 0.2]),
        ("MGL", [0.2, 0.3], [0.8, 0.07, 0.06]),
        ("alpha-factor", [0.8, 0.15, 0.05], [0.64, 0.12, 0.12]),
        ("phi-factor", [0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
    ],
)
def test_two_of_three_with_a_common_cause(solve, kind, factors, shares):
    total = xml("exponential", 0.3, TIME)
    text = model(xml("atleast", *events("abc"), min=2), group(kind, "abc", total, factors))
    one, two, three = np.array(shares) * -math.expm1(-0.3)
    up = (1 - three) * (1 - two) ** 3 * stats.binom.cdf(1, 3, one)
    assert solve(text) == pytest.approx(1 - up)
    assert solve(text, "unreliability") == pytest.approx(1 - up)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (group("phi-factor", "ab", 0.1, [0.5, 0.4]), "'g' needs factors that sum to 1"),
        (group("MGL", "ab", 0.1, [0.5, 0.4]), "of the level 2, but has the levels 2, 3"),
        (group("alpha-factor", "abc", 0.1, [1], level=2), "from 1 up to at most 3"),
        (group("beta-factor", "a", 0.1, [0.1]), "two or more members"),
        (group("beta-factor", "aba", 0.1, [0.1]), "'a' is already defined"),
        (group("beta-factor", "ab", 0.1, [1.1]), "a factor of the common-cause group 'g' must"),
        (group("MGL", "abcdefhijklmnopq", 0.1, [0.1] * 15), "more than the limit"),
    ],
    ids=range(7),
)
def test_faulty_groups(solve, groups, message):
    with pytest.raises(InputError, match=message):
        solve(model(*events("a"), groups))


def random_expression(rng):
    def rate():
        return rng.uniform(0.001, 0.05)

    def chance():
        return rng.uniform(0.01, 0.4)

    test = rng.uniform(10, 60), rng.uniform(0, 120)
    details = chance(), rng.uniform(1, 9), rng.randrange(2), 1 - chance(), chance()
    return rng.choice(
        [
            xml("periodic-test", rate(), *test, TIME),
            xml("periodic-test", rate(), 9 * rate(), *test, TIME),
            *[xml("periodic-test", rate(), rate(), 9 * rate(), *test, *details, TIME)] * 3,
            xml("Weibull", 1 / rate(), 9 * chance(), rng.choice([0, 30]), TIME),
            xml("histogram", 0, xml("bin", 0.1, chance()), xml("bin", 0.5, chance())),
            xml("abs", xml("mul", chance(), xml(rng.choice(["sin", "atan", "tanh"]), chance()))),
        ]
    )


@pytest.mark.skipif(not shutil.which("scram"), reason="needs SCRAM")
def test_random_expressions_agree_with_scram(solve, write):
    for seed in range(40):
        text = one_event(random_expression(random.Random(seed)))
        options = ["--probability", "true", "--mission-time", "100", write("peer.xml", text)]
        report = subprocess.run(["scram", *options], capture_output=True, text=True, check=True)
        expected = re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report.stdout)[1]
        assert solve(text, at=100) == pytest.approx(float(expected), rel=1e-5), text


def test_the_mean_of_a_periodic_test_in_any_unit(write):
    rate = xml("define-parameter", 2e5, name="rate", unit="fit")
    interval = xml("define-parameter", 730, name="month", unit="hours")
    law = xml("periodic-test", '<parameter name="rate"/><parameter name="month"/>', 0, TIME)
    path = write("t.xml", one_event(law, rate, interval))
    for unit, year in (("hours", 8760), ("years", 1)):
        network = Network(translate(read_fault_tree(path, Units(unit))).parts)
        mean = network.time_in_states("top", year)["down"] / year
        assert mean == pytest.approx(1 + math.expm1(-0.146) / 0.146, rel=1e-8)
        assert network.probabilities("top", year)["down"] == pytest.approx(-math.expm1(-0.146))
    with pytest.raises(InputError, match="No evaluator can give this, because 'a' has only"):
        network.first_passage("top", 1)
    with pytest.raises(InputError, match="cannot be simulated"):
        network.sample_shares("top", [0, 1])


SIGMA = math.log(3) / stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (xml("uniform-deviate", 0.1, 0.4), stats.uniform(0.1, 0.3)),
        (xml("normal-deviate", 0.1, 0.2), stats.norm(0.1, 0.2)),
        (xml("lognormal-deviate", -3, 0.5), stats.lognorm(0.5, scale=math.exp(-3))),
        (
            xml("lognormal-deviate", 0.01, 3, 0.95),
            stats.lognorm(SIGMA, scale=0.01 / math.exp(SIGMA**2 / 2)),
        ),
        (xml("gamma-deviate", 2, 0.01), stats.gamma(2, scale=0.01)),
        (xml("beta-deviate", 2, 30), stats.beta(2, 30)),
        (
            xml("histogram", 0, xml("bin", 0.1, 2), xml("bin", 0.4, 6)),
            stats.rv_histogram(([2, 6], [0, 0.1, 0.4]), density=False),
        ),
    ],
    ids=range(7),
)
def test_deviates(write, deviate, law):
    path = write("t.xml", one_event(deviate))
    assert read_fault_tree(path).events["a"].probability == pytest.approx(law.mean())
    for quantile in (0.05, 0.8):
        drawn = read_fault_tree(path, draw={"a": quantile}.get).events["a"].probability
        assert drawn == pytest.approx(max(law.ppf(quantile), 0))


def test_includes_stay_within_the_folder(tmp_path):
    folder = tmp_path / "model"
    (folder / "data").mkdir(parents=True)
    data = xml("model-data", xml("define-basic-event", 0.25, name="a"))
    (tmp_path / "outside.xml").write_text(data)
    (folder / "events.xml").write_text(data)
    (folder / "bad.xml").write_text(data.replace("0.25", "7"))
    (folder / "data" / "all.xml").write_text(xml("opsa-mef", '<include file="../events.xml"/>'))

    def read(name):
        include = f'<xi:include href="{name}"/></opsa-mef>'
        (folder / "top.xml").write_text(model(*events("a")).replace("</opsa-mef>", include))
        return read_fault_tree(folder / "top.xml")

    tree = read("data/all.xml")
    assert tree.events["a"].probability == 0.25
    assert [path.name for path in tree.files] == ["top.xml", "all.xml", "events.xml"]
    (folder / "link.xml").symlink_to(tmp_path / "outside.xml")
    for name in ("../outside.xml", tmp_path / "outside.xml", "link.xml", "file:events.xml"):
        with pytest.raises(InputError, match=r"line 4: .* is not within the folder of top\.xml"):
            read(name)
    for name, message in (("top.xml", "includes itself"), ("bad.xml", "^bad.xml, line 3: the")):
        with pytest.raises(InputError, match=message):
            read(name)
    read("events.xml")
    with pytest.raises(InputError, match=r"defined on line \d of top\.xml"):
        read_fault_tree([folder / "top.xml", shutil.copy(folder / "top.xml", folder / "two.xml")])


def test_event_trees_are_passed_over_with_a_note(write):
    event_tree = xml("define-event-tree", "<initial-state/>", name="leak") + "</opsa-mef>"
    tree = read_fault_tree(write("t.xml", one_event(0.1).replace("</opsa-mef>", event_tree)))
    assert tree.tops == ["top"]
    assert "Not read: the event tree 'leak'" in tree.notes[0]


def test_damaged_files_give_a_probability_or_a_clear_error(fuzz):
    rng = random.Random(1)
    choice = xml("switch", xml("case", xml("gt", TIME, 5), 1), xml("beta-deviate", 1, 9))
    laws = [choice, *(random_expression(rng) for _ in range(5))]
    text = model(
        xml("atleast", *events("abc012345"), min=2),
        group("MGL", "abc", xml("lognormal-deviate", 0.1, 3, 0.95), [0.2, 0.3]),
        *(xml("define-basic-event", law, name=name) for name, law in enumerate(laws)),
    )
    pieces = ["0", "-1", "1e308", "1e-320", "a", TIME, "<pi/>", "<bin/>", '<include file="tree"/>']
    assert 20 < fuzz(text, pieces, 500) < 300
