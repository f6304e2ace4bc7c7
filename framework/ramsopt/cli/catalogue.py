"""What `ramsopt list` shows."""

from typing import Any

from ramsopt._base.docstrings import prose_of
from ramsopt._base.names import suggest
from ramsopt.cli.examples import example_folder, further_examples
from ramsopt.cli.terminal import Terminal
from ramsopt.errors import InputError
from ramsopt.registry import KINDS, Registry


def show_all(registry: Registry) -> None:
    terminal = Terminal()
    terminal.say("For a component's options and what it fits: ramsopt list NAME")
    for kind in KINDS:
        entries = [entry for entry in registry.entries if entry.kind == kind]
        if entries:
            terminal.heading(f"{kind.title()}s")
            rows = [(entry.name, entry.package, entry.summary) for entry in entries]
            terminal.table(["", "", ""], rows)
    terminal.notes(list(registry.displacements().values()))
    clashes = registry.clashes()
    if clashes:
        raise InputError("\n".join(clashes))


def show_one(registry: Registry, name: str) -> None:
    kinds = [entry.kind for entry in registry.entries if entry.name.casefold() == name.casefold()]
    if not kinds:
        hint = suggest(name, (entry.name for entry in registry.entries))
        raise InputError(f"Unknown component {name!r}. {hint}")
    terminal = Terminal()
    for kind in dict.fromkeys(kinds):
        entry = registry.find(kind, name)
        component = entry.load()
        terminal.say(f"{entry.name}: {kind} from {entry.package}", "bold")
        terminal.say(prose_of(component.__doc__) or entry.summary)
        if component.fits:
            terminal.heading(f"Fits {component.fits}.", "")
        if kind == "problem":
            _show_example(terminal, registry, component)
        fields = component.Options.model_fields
        terminal.heading("Options" if fields else "It has no options.")
        if fields:
            rows = [(key, _default(field), field.description) for key, field in fields.items()]
            terminal.table(["key", "default", "meaning"], rows)
        displacement = registry.displacements().get((kind, name.casefold()))
        if displacement:
            terminal.notes([displacement])


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default is None or default in ((), [], {}):
        return ""
    return str(default).lower() if isinstance(default, bool) else str(default)


def _show_example(terminal: Terminal, registry: Registry, problem: type) -> None:
    from ramsopt.study.study import Study

    folder = example_folder(problem)
    if folder is None:
        return
    study = Study.from_file(folder / "study.toml", registry=registry)
    metrics = [
        f"{metric.name} ({metric.direction or 'no direction'})" for metric in study.problem.metrics
    ]
    terminal.heading("In its example")
    rows = [
        ("metrics", ", ".join(metrics)),
        ("evaluators that fit", ", ".join(registry.fitting("evaluator", study.problem))),
        ("optimizers that fit", ", ".join(registry.fitting("optimizer", study.task))),
    ]
    terminal.table(["", ""], rows)
    for name in further_examples(problem):
        terminal.say(f"It has another example: ramsopt example {name}")
