"""The table `parts`, as people write it and as they get it wrong."""

import numpy as np
import pytest

from ramsopt import InputError
from ramsopt_problems.spares import Spares

HEADER = "part,site,cost,demand_rate,turnaround,local_share,local_time,shipping_time"
CLEAN = f"""{HEADER}
seal,north,40,12,0.2,0.25,0.02,0.01
seal,south,40,6,0.2,0,,0.04
pump,north,900,3,0.4,0,,0.01
"""


def values(problem):
    return {name: value[0] for name, value in problem.compute(np.ones((1, 5))).items()}


def test_a_part_is_stocked_at_the_depot_and_at_its_own_bases(write):
    problem = Spares(parts=write("parts.csv", CLEAN))
    columns = ("seal@depot", "seal@north", "seal@south", "pump@depot", "pump@north")
    assert problem.space.columns == columns
    assert problem.notes == []


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "Part No;Base;Unit price ($k);MTBF (h);QPA;TAT (days);RTS (%);Base TAT (days);OST (h)\n"
            "seal;north;0,04;8760;2;73;25;7,3;87,6\n"
            "seal;south;;8760;2;;;;350,4\n"
            "pump;north;0,9;17520;;146;0;;87,6\n",
            {"systems": [6, 3]},
        ),
        (
            "LRU,Location,Price,Annual demand,Lead time,local_share,local_time,Transit time\n"
            "seal,Depot,40,,0.2,,,\n"
            "seal,north,,12,,25%,0.02,0.01\n"
            "seal,south,,6,,0,0,0.04\n"
            "pump,north,900,3,0.4,0,0,0.01\n",
            {},
        ),
        (
            f"{HEADER.replace('demand_rate', 'mtbf')},systems\n"
            "seal,north,40,0.5,0.2,0.25,0.02,0.01,6\n"
            "seal,south,40,0.5,0.2,0,,0.04,3\n"
            "pump,north,900,2,0.4,0,,0.01,\n",
            {},
        ),
    ],
)
def test_usual_headers_and_units_give_the_same_figures(text, options, write):
    expected = values(Spares(parts=write("clean.csv", CLEAN)))
    actual = values(Spares(parts=write("parts.csv", text), time_unit="years", **options))
    assert {name: actual[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("south,40", "south,45", "row 3, column 'cost': '45' differs from the 40 .* 'seal'"),
        ("6,0.2", "6,0.3", "row 3, column 'turnaround': '0.3' differs"),
        ("0.25", "25", "row 2, column 'local_share': '25' must be at most 1.*25%"),
        ("0.25", "-0.1", "'local_share': '-0.1' must be at least 0"),
        ("900", "0", "row 4, column 'cost': '0' is no price. A free part"),
        ("900", "", "row 4, column 'cost'.*is empty in every row of this part"),
        ("0.25,0.02", "0.25,", "needs a local_time"),
        ("0.25,0.02", ",0.02", "empty beside a local_time"),
        (",0.04", ",", "row 3, column 'shipping_time'.*is empty"),
        ("south,40,6", "south,40,", "row 3, column 'demand_rate'.*is empty"),
        ("south", "north", "row 3, column 'part': 'seal' has an earlier row at this site"),
        ("pump,north", "pump,North", "'North' is nearly 'north'"),
        ("south", "depot", "is at the depot, which has no systems"),
        ("pump,north,900,3", "pump,depot,900,", "is listed only at the depot"),
        ("south", "a@b", "has an @"),
        ("900,3", "900,3e9", "'pump' has over 100,000 units in repair"),
        ("site", "place", "name the bases in a column 'site'"),
        ("demand_rate", "events", "needs a column 'demand_rate'"),
        ("demand_rate", "failure rate", "is that of one copy.*only with the key systems"),
        ("local_time", "units on order", "Did you mean 'on_order'"),
        ("demand_rate", "mtbf", "only with the key systems"),
        ("shipping_time", "days to ship", "Did you mean 'shipping_time'"),
        ("local_share", "NRTS", "Give 1 - NRTS"),
    ],
)
def test_a_fault_is_named(old, new, message, write):
    with pytest.raises(InputError, match=message):
        Spares(parts=write("parts.csv", CLEAN.replace(old, new)))


@pytest.mark.parametrize(
    ("systems", "message"),
    [
        ({"north": 2}, "give a number for south too"),
        ({"north": 2, "suoth": 1}, "Did you mean 'south'"),
        ([1, 2, 3], "one number for each of north, south"),
        (0, "systems"),
    ],
)
def test_systems_must_match_the_bases(systems, message, write):
    with pytest.raises(InputError, match=message):
        Spares(parts=write("parts.csv", CLEAN), systems=systems)


def test_a_demand_rate_and_an_mtbf_must_agree():
    row = {"part": "a", "cost": 1, "demand_rate": 2, "mtbf": 5, "turnaround": 1}
    assert Spares(parts=[row], systems=10).notes == []
    with pytest.raises(InputError, match="does not give this row's demand_rate"):
        Spares(parts=[row], systems=20)


def test_a_base_with_no_demand_is_always_served(write):
    problem = Spares(parts=write("parts.csv", CLEAN.replace("40,6", "40,0")), systems=[2, 2])
    assert (values(problem)["fill_rate@south"], values(problem)["availability@south"]) == (1, 1)


def at_sites(**sites_of):
    common = {"cost": 5, "demand_rate": 1, "turnaround": 1, "shipping_time": 0}
    return [
        {"part": part, "site": site} | common for part, sites in sites_of.items() for site in sites
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (at_sites(pump=["A-01-03"], valve=["A-02-01"]), "any of the parts at A-01-03, A-02-01"),
        (at_sites(pump=["North", "South"], valve=["North", "Soutth"]), "'Soutth' is nearly"),
        (at_sites(pump=["N", "South"], valve=["N", "South Base"]), "'South Base' is nearly"),
        (
            [*at_sites(pump=["A", "B"]), at_sites(pump=["Store"])[0] | {"demand_rate": 0}],
            "no part has any demand at Store. Name a central store 'depot'",
        ),
    ],
)
def test_one_number_of_systems_gives_no_fleet_to_a_stray_site(rows, message):
    with pytest.raises(InputError, match=message):
        Spares(parts=rows, systems=10)
    Spares(parts=rows, systems={row["site"]: 10 for row in rows})


@pytest.mark.parametrize(
    "names",
    [("Base 1", "Base 2"), ("Base A", "Base B"), ("North", "South"), ("Pier East", "Pier West")],
)
def test_distinct_bases_pass_and_the_fleet_is_stated(names):
    first, second = names
    problem = Spares(parts=at_sites(pump=["Hub", first], valve=["Hub", second]), systems=10)
    fleet = f"The fleet is 30 systems at 3 bases: 10 at Hub, 10 at {first}, 10 at {second}."
    assert problem.notes == [fleet]


@pytest.mark.parametrize(
    ("header", "time_unit", "reading"),
    [
        ("MTBF", "days", "in days"),
        ("MTBF", "", "in days"),
        ("Failure rate", "days", "with its time in days"),
        ("MTBF", "h", None),
        ("MTBF (days)", "days", None),
    ],
)
def test_a_bare_life_that_is_not_read_in_hours_gets_a_note(header, time_unit, reading):
    row = {"Part": "pump", "Price": 5, header: 20, "Lead time (days)": 0.01}
    notes = Spares(parts=[row], systems=10, time_unit=time_unit).notes
    notes = [note for note in notes if "has no unit" in note]
    assert len(notes) == bool(reading)
    assert all(f"has no unit, so it is read {reading}." in note for note in notes)


def test_a_failure_rate_is_that_of_one_copy_and_an_empty_quantity_is_1(write):
    text = "Part,Price,Failure rate (FPMH),QPA,Lead time (days)\npump,5,50,2,30\nvalve,1,100,,60\n"
    problem = Spares(parts=write("parts.csv", text), systems=10, time_unit="days")
    in_repair = 10 * 24e-6 * (2 * 50 * 30 + 100 * 60)
    assert problem.compute(np.zeros((1, 2)))["backorders"] == pytest.approx([in_repair])
    assert problem.notes == ["An empty quantity is read as 1, for: valve."]


def test_spares_on_order_and_in_repair_are_owned():
    row = {"part": "pump", "cost": 5, "demand_rate": 1, "turnaround": 1}
    problem = Spares(parts=[row | {"Qty On Hand": 1, "On Order": 2, "In Repair": 4}])
    assert problem.baselines()["stock on hand"].tolist() == [7]
    assert "on_hand + on_order + in_repair" in problem.notes[0]
