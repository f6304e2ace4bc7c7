import itertools
import math
import random

import pytest

from ramsopt import InputError
from ramsopt_plugins.fault_tree import read_fault_tree

CHANCES = {"a": 0.1, "b": 0.25, "c": 0.6, "d": 0.9}
A, B = '<basic-event name="a"/>', '<event name="b"/>'
TIME = "<system-mission-time/>"
SAMPLE = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE opsa-mef SYSTEM "opsa-mef.dtd">
<opsa-mef xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" name="plant">
<label>Cooling &amp; feed</label>
<define-fault-tree name="cooling">
<attributes><attribute name="author" value="x"/></attributes>
<define-gate name="top"><or><gate name="pumps"/><!-- or, in winter -->
<and><house-event name="winter"/><not><event name="Kühler"/></not></and></or></define-gate>
<define-gate name="pumps"><atleast min="2">
<basic-event name="p1"/>
<basic-event name="p2"/>
<basic-event name="Kühler"/>
</atleast></define-gate>
<define-house-event name="winter"><constant value="false"/></define-house-event>
</define-fault-tree>
<model-data>
<define-parameter name="rate" unit="hours-1"><float value="1e-1"/></define-parameter>
<define-basic-event name="p1"><exponential><parameter name="rate"/><system-mission-time/>
</exponential></define-basic-event>
<define-basic-event name="p2"><GLM><float value="0.1"/><mul><int value="2"/>
<parameter name="rate"/></mul><float value="3"/><system-mission-time/></GLM></define-basic-event>
<define-basic-event name="Kühler"><float value="0.5"/></define-basic-event>
</model-data>
</opsa-mef>
"""


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def define(kind, name, body="", more=""):
    return f'<define-{kind} name="{name}" {more}>{body}</define-{kind}>'


def model(formula=A, a=None, more=""):
    """The formula is on line 2, `more` on line 3 and the event a on line 4."""
    events = {name: floats(p) for name, p in CHANCES.items()} | ({} if a is None else {"a": a})
    tree = define("fault-tree", "ft", f"\n{define('gate', 'top', formula)}\n{more}")
    data = "".join(f"\n{define('basic-event', *event)}" for event in events.items())
    return f"<opsa-mef>{tree}<model-data>{data}</model-data></opsa-mef>"


def glm(start, failure, repair, time):
    total = failure + repair
    return (failure - (failure - start * total) * math.exp(-total * time)) / total


def random_formula(rng, depth):
    """Its XML, and its value as a function of the events that are down."""
    if not depth:
        name = rng.choice([*CHANCES, *CHANCES, "on", "off"])
        return f'<event name="{name}"/>', lambda down: name in down or name == "on"
    least, most = sorted(rng.choices(range(4), k=2))
    tag, size, rule = rng.choice(
        [
            ("and", 3, all),
            ("or", 2, any),
            ("not", 1, lambda v: not v[0]),
            ("xor", 3, lambda v: sum(v) % 2),
            ("nand", 2, lambda v: not all(v)),
            ("nor", 2, lambda v: not any(v)),
            ("iff", 2, lambda v: v[0] == v[1]),
            ("imply", 2, lambda v: v[1] >= v[0]),
            (f'atleast min="{least}"', 3, lambda v: sum(v) >= least),
            (f'cardinality min="{least}" max="{most}"', 3, lambda v: least <= sum(v) <= most),
        ]
    )
    parts = {}
    while len(parts) < size:
        parts.update([random_formula(rng, rng.randrange(depth))])
    xml = f"<{tag}>{''.join(parts)}</{tag.split()[0]}>"
    return xml, lambda down: bool(rule([part(down) for part in parts.values()]))


def test_random_formulas_agree_with_their_truth_tables(solve):
    houses = define("house-event", "on", '<constant value="true"/>') + define("house-event", "off")
    for seed in range(80):
        xml, holds = random_formula(random.Random(seed), 3)
        expected = sum(
            math.prod(p if name in down else 1 - p for name, p in CHANCES.items())
            for size in range(5)
            for down in itertools.combinations(CHANCES, size)
            if holds(down)
        )
        assert solve(model(xml, more=houses)) == pytest.approx(expected, abs=1e-14), xml


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (f"<exponential>{floats(0.5)}{TIME}</exponential>", 1 - math.exp(-1)),
        (f"<exponential>{floats(0.5, 10)}</exponential>", 1 - math.exp(-5)),
        (f'<exponential>{floats(0.5)}<parameter name="t"/></exponential>', 1 - math.exp(-1)),
        (f"<GLM>{floats(0.2, 0.5, 0.7)}{TIME}</GLM>", glm(0.2, 0.5, 0.7, 2)),
        (f"<GLM>{floats(0.2, 0.5, 0.7, 1)}</GLM>", glm(0.2, 0.5, 0.7, 1)),
        (f"<GLM>{floats(0.2, 0, 0)}{TIME}</GLM>", 0.2),
        ('<parameter name="a"/>', 1 - math.exp(-6)),
        (f"<sub>{floats(1)}<div>{floats(3, 2, 5)}</div>{floats(0.5)}</sub>", 0.2),
        ('<bool value="true"/>', 1),
        (f"<Weibull>{floats(4, 3, 0)}{TIME}</Weibull>", 1 - math.exp(-1 / 8)),
        (f"<Weibull>{floats(4, 3, 1)}{TIME}</Weibull>", 1 - math.exp(-1 / 64)),
        (f"<periodic-test>{floats(3, 0.75, 0.25)}{TIME}</periodic-test>", 1 - math.exp(-0.75)),
        (f'<mul>{floats(0.1)}<parameter name="a"/></mul>', 0.1 - 0.1 * math.exp(-6)),
        (f"<exponential>{floats(3)}<div>{TIME}{floats(6)}</div></exponential>", 1 - math.exp(-1)),
        (f"<ite><lt>{TIME}{floats(1)}</lt><div>{floats(1, 0)}</div>{floats(0.3)}</ite>", 0.3),
        (f"<switch><case>{floats(0, 0.1)}</case><case>{floats(2, 0.4)}</case><pi/></switch>", 0.4),
        (f"<mean><cos><pi/></cos><mod>{floats(7, 4)}</mod><or>{floats(0)}</or></mean>", 2 / 3),
    ],
)
def test_expressions(solve, expression, value):
    law = f"<exponential>{floats(3)}{TIME}</exponential>"
    more = define("parameter", "t", TIME) + define("parameter", "a", law)
    assert solve(model(a=expression, more=more), at=2) == pytest.approx(value)


def test_private_names_and_paths(solve):
    def train(name, chance):
        body = define("gate", "fails", A) + define("basic-event", "a", floats(chance))
        return define("component", name, body, 'role="private"')

    formula = f'<and><gate name="left.fails"/><gate name="ft.right.fails"/>{A}</and>'
    text = model(formula, more=train("left", 0.5) + train("right", 0.3))
    assert solve(text) == pytest.approx(0.5 * 0.3 * 0.1)
    assert solve(text, top="ft.left.a") == 0.5


def test_deep_formulas(solve):
    assert solve(model("<not>" * 5001 + A + "</not>" * 5001)) == pytest.approx(0.9)


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.replace("UTF-8", "UTF-16").encode("utf-16-le"),
        SAMPLE.replace("UTF-8", "UTF-16").encode(),
        SAMPLE.replace("UTF-8", "IBM850").encode("cp850"),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("ü", "&#252;", 1).replace('"p1"', "' p1 '", 1),
        f"\n {SAMPLE}",
    ],
    ids=range(8),
)
def test_however_it_was_saved(solve, write, content):
    assert list(read_fault_tree(write("t.xml", content)).events) == ["p1", "p2", "Kühler"]
    first, second = 1 - math.exp(-0.1), glm(0.1, 0.2, 3, 1)
    assert solve(content) == pytest.approx((first + second) / 2)


LAUGHS = '<!DOCTYPE opsa-mef [\n<!ENTITY x "ha"><!ENTITY y "&x;&x;">]>'
CLASH = define("basic-event", "a", floats(0), 'role="private"')
CLASH += define("component", "inner", define("gate", "g", A))
LOOP = define("parameter", "p", '<parameter name="p"/>')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (
                model().replace("<model-data>", define(kind, "x") + "<model-data>"),
                f"{kind}> 'x' is not",
            )
            for kind in ("substitution", "alignment", "extern-library", "extern-function")
        ),
        *(
            (model(a=f"<{tag}/>"), f"line 4: <{tag}> is not supported")
            for tag in ("extern-function", "test-functional-event", "test-initiating-event")
        ),
        (f"<opsa-mef>{define('event-tree', 'x')}</opsa-mef>", "it has the event tree 'x'"),
        (model(a=f"<periodic-test>{floats(1, 2)}</periodic-test>"), "hold 4 or 5 or 11 elements"),
        (model(a=f"<periodic-test>{floats(1, 0, 0, 1)}</periodic-test>"), "line 4: the interval"),
        (model(a=f"<Weibull>{floats(0, 1, 0, 1)}</Weibull>"), "line 4: the scale and the shape"),
        (model(a=f"<beta-deviate>{floats(1, 0)}</beta-deviate>"), "line 4: .* needs two shapes"),
        (model(a=f"<exponential>{TIME}{TIME}</exponential>"), "line 4: .* what changes with time"),
        (model(more=CLASH), "line 3: 'a' could be the private 'ft.a' or the public 'a'"),
        (model(f"<pand>{A}{B}</pand>"), "line 2: <pand> is not supported as a formula"),
        (model(f'<or weight="2">{A}</or>'), "line 2: the attribute 'weight' of <or>"),
        (model(f"<or>{A} b</or>"), "line 2: the text 'b' in <or>"),
        (model(f"<atleast>{A}</atleast>"), "line 2: <atleast> needs the attribute 'min'"),
        (model(f'<atleast min="3">{A}{B}</atleast>'), "line 2: .* asks for 3 of its 2"),
        (model(f'<atleast min="1.5">{A}{B}</atleast>'), "line 2: .* must be a whole number"),
        (model(f'<atleast min="2">{A}{A}</atleast>'), "line 2: .* lists 'a' twice"),
        (model(f"<not>{A}{B}</not>"), "line 2: <not> must hold 1 element"),
        (model("<and/>"), "line 2: <and> must hold 1 element"),
        (model(A + B), "line 2: <define-gate> must hold 1 element"),
        (model('<gate name="a"/>'), "line 2: 'a' is a basic-event, not a gate"),
        (model('<gate name="Top"/>'), "line 2: the gate 'Top' is not defined. Did you mean 'top'"),
        (model('<gate name="top"/>'), "line 2: these gates form a cycle: top"),
        (model('<basic-event name="A"/>'), "line 2: .*'A' has no probability.*Did you mean 'a'"),
        (model(a=""), "line 4: the basic event 'a' has no probability"),
        (model(a=floats(1.5)), "line 4: the probability of 'a' must be from 0 to 1"),
        (model(a=floats("NaN")), "line 4: the value of <float> must be a number"),
        (model(a=f"<div>{floats(1, 0)}</div>"), "line 4: <div> has no finite value"),
        (
            model(a=f"<mul>{floats(3)}{TIME}</mul>"),
            "'a' must be from 0 to 1, but is 3 at the time 1",
        ),
        (model(a=f"<exponential>{floats(-1)}{TIME}</exponential>"), "line 4: a rate in"),
        (model(a="<neg>" * 2000 + floats(0) + "</neg>" * 2000), "line 4: .* nested more than 100"),
        (model(a='<parameter name="p"/>'), "line 4: the parameter 'p' is not defined"),
        (model(more=LOOP), "line 3: the parameter 'p' is part of a cycle"),
        (model(more=define("parameter", "p", floats(1), 'unit="days"')), "line 3: unit='days'"),
        (model(more=define("gate", "a", B)), "line 4: 'a' is already defined on line 3"),
        (LAUGHS + model(), "line 2: the XML entity 'x' is not supported"),
        (SAMPLE.replace('"p1"', '"p1&x;"'), "line 10: .* undefined entity"),
        (SAMPLE.replace("UTF-8", "klingon"), "unknown encoding 'klingon'"),
        (model()[:-30], "line 7: this is not well-formed XML"),
        ("<html/>", "line 1: an Open-PSA file starts with <opsa-mef>, not <html>"),
        ("<opsa-mef/>", "defines no gate"),
    ],
    ids=lambda value: value[:50],
)
def test_refusals(solve, text, message):
    with pytest.raises(InputError, match=message):
        solve(text)


def test_all_faults_are_reported_at_once(solve):
    with pytest.raises(InputError, match=r"line 2: <pand>.*\n.*line 4: <Weibull>"):
        solve(model("<pand/>", a="<Weibull/>"))


def test_damaged_files_give_a_probability_or_a_clear_error(fuzz):
    pieces = [
        *'<>&"\n\x00é.',
        "<or/>",
        "<label/>",
        A,
        TIME,
        floats(2),
        "1e400",
        "-1",
        "top",
        "idna",
    ]
    assert 10 < fuzz(SAMPLE, pieces, 500) < 250
