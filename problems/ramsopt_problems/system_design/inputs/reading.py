"""Reads all of a study's inputs, in the order in which they depend on each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ramsopt import InputError, Problem, same_name
from ramsopt_problems.system_design.choices import Choice
from ramsopt_problems.system_design.figures import Alternatives, Figures
from ramsopt_problems.system_design.inputs.alternatives import Baseline, read_alternatives
from ramsopt_problems.system_design.inputs.assemblies import Structure
from ramsopt_problems.system_design.inputs.choose import read_choices
from ramsopt_problems.system_design.inputs.combinations import check_combinations
from ramsopt_problems.system_design.inputs.components import (
    ComponentRow,
    PartsList,
    read_components,
)
from ramsopt_problems.system_design.inputs.crews import check_crew_names, read_crews
from ramsopt_problems.system_design.inputs.fault_tree import read_basic_events, read_tree
from ramsopt_problems.system_design.inputs.references import check_references
from ramsopt_problems.system_design.inputs.spelling import respell
from ramsopt_problems.system_design.inputs.tables import Context, Place, has_support_columns
from ramsopt_problems.system_design.inputs.totals import (
    check_total_names,
    check_totals_given,
    units_of_totals,
)
from ramsopt_problems.system_design.inputs.uncertain import notes_on_fixed_figures
from ramsopt_problems.system_design.options import SystemDesignOptions
from ramsopt_problems.system_design.system import (
    Component,
    System,
    control_name,
    gate_input_names,
    names_in_conditions,
)

_Places = dict[tuple[str, str | None], Place]


def read_system(problem: Problem, options: SystemDesignOptions) -> System:
    """Read and check the inputs. `problem` keeps the notes, the files and the units."""
    check_total_names(options)
    has_support = bool(options.choose or options.crews or options.records)
    context = Context(dict.fromkeys(options.totals, ""), has_support, bool(options.records))
    tree = None
    top = None
    if options.fault_tree:
        tree, top = read_tree(problem, options.fault_tree, options)
        parts_list = read_basic_events(problem, tree, options.components, context)
    else:
        parts_list = _read_parts_list(problem, options, context)
    records = None
    if options.records:
        # This loads the fitting code, which most studies do not need.
        from ramsopt_problems.system_design.inputs import records as field_records

        parts_list, records = field_records.fit_components(
            problem, options.records, parts_list, tree
        )
    rows = list(parts_list.rows)
    for name, node in options.nodes.items():
        prices = Figures(production_cost=node.production_cost, repair_cost=node.repair_cost)
        rows.append(ComponentRow(name, prices))
    places: _Places = {(row.name, None): row.place for row in rows if row.place}

    figures = {row.name: row.figures for row in rows}
    alternatives: Alternatives = {}
    if options.alternatives:
        baseline = Baseline(figures, options.nodes, has_probabilities=tree is not None)
        context = _after_tables(context, places)
        alternatives, by_label = read_alternatives(problem, options.alternatives, baseline, context)
        places.update(by_label.items())
        problem.notes.extend(notes_on_fixed_figures(problem, places))
        if records:
            problem.notes.extend(field_records.notes_on_alternatives(records, alternatives))
    context = _after_tables(context, places)

    gates = list(tree.gates if tree else options.gates)
    controls = {control_name(name): list(labels) for name, labels in alternatives.items()}
    options = respell(options, _states_by_name([*figures, *gates], options, controls))
    top = top or options.top
    if top is None:
        raise InputError("problem.top: this key is required")
    check_references(options, top, list(figures), gates, list(controls))
    check_crew_names(options, {*figures, *gates, *controls})

    components = [_component(row, alternatives, options) for row in rows]
    by_name = {component.name: component for component in components}
    choices = read_choices(problem, options, by_name, context.totals)
    components = _with_choices(components, choices)
    check_combinations(components, options.crews, places)
    check_totals_given(options, components)

    # A study that names no units takes those of its files.
    units = problem.study_units
    options = options.model_copy(update={"time_unit": units.time_unit, "currency": units.currency})
    interpretation = {}
    if parts_list.assemblies:
        interpretation["assemblies left out"] = ", ".join(parts_list.assemblies)
    if tree and tree.is_converted:
        interpretation["fault tree converted to"] = units.time_unit
    if context.has_support:
        interpretation["support columns"] = "read"

    return System(
        options=options,
        top=top,
        two_state_components=components[: len(parts_list.rows)],
        multi_state_components=components[len(parts_list.rows) :],
        alternatives=alternatives,
        crews=read_crews(options, choices),
        choices=choices,
        totals=context.totals,
        fault_tree=tree,
        records=records,
        interpretation=interpretation,
    )


def _after_tables(context: Context, places: _Places) -> Context:
    """The context, with what the tables that were read so far add to it."""
    tables = list(dict.fromkeys(place.table for place in places.values()))
    has_support = context.has_support or any(map(has_support_columns, tables))
    return Context(units_of_totals(context.totals, tables), has_support)


def _component(
    row: ComponentRow, alternatives: Alternatives, options: SystemDesignOptions
) -> Component:
    """With each crew spelt as where it is declared, and as yet with no choices."""

    def respelt(figures: Figures) -> Figures:
        if not figures.crew:
            return figures
        return figures._replace(crew=same_name(figures.crew, options.crews))

    by_label = {
        label: alternative._replace(outright=respelt(alternative.outright))
        for label, alternative in alternatives.get(row.name, {}).items()
    }
    return Component(row.name, respelt(row.figures), by_label, row.description, choices={})


def _with_choices(components: Sequence[Component], choices: Sequence[Choice]) -> list[Component]:
    by_owner: dict[str, dict[str, Choice]] = {}
    for choice in choices:
        by_owner.setdefault(choice.owner, {})[choice.column] = choice
    return [
        replace(component, choices=by_owner[component.name])
        if component.name in by_owner
        else component
        for component in components
    ]


def _read_parts_list(problem: Problem, options: SystemDesignOptions, context: Context) -> PartsList:
    if options.components is None and not options.nodes:
        raise InputError("problem.components: this key is required, unless there is a fault_tree")
    if options.components is None:
        return PartsList()
    gates = {name: gate_input_names(gate) for name, gate in options.gates.items()}
    referenced = {options.top or "", *names_in_conditions(options)}
    for inputs in gates.values():
        referenced.update(inputs)
    for stress in options.stress:
        referenced.update(stress.affects)
    return read_components(problem, options.components, Structure(gates, referenced), context)


def _states_by_name(
    components_and_gates: Sequence[str],
    options: SystemDesignOptions,
    controls: Mapping[str, Sequence[str]],
) -> dict[str, Sequence[str]]:
    """Everything that a study can name, each with its states."""
    states: dict[str, Sequence[str]] = dict.fromkeys(components_and_gates, ("up", "down"))
    states.update({name: node.states for name, node in options.nodes.items()})
    states.update(controls)
    return states
