"""Describes the public API of the ramsopt that is installed, through documented paths alone.

As a script, it prints what `api.json` holds. It writes scratch files to the working folder.
"""

import ast
import inspect
import io
import json
import pkgutil
import re
import textwrap
import zipfile
from contextlib import redirect_stdout, suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

import ramsopt
from ramsopt import commandline

RUNS = Path(__file__).parent / "runs"
SPECIAL_METHODS = {"__call__", "__getitem__", "__iter__", "__len__", "__contains__"}
KEYS_THAT_COME_AND_GO = {"charts", "undecided"}
"""What stands under these depends on the pictures that are drawn, and on sampling noise."""

JSON_COMMANDS = {
    "evaluate": "evaluate system-design/study/study.toml",
    "infeasible run": "run table/study/study.toml --set constraints.cost.max=1",
    "focused run": "run table/study/study.toml --set decision.focus.cost.min=0.5",
    "report": "report table/result --set decision.weights.cost=9",
    "compare": "compare custom/study/study.toml --optimizers random,nsga2 --seeds 2 "
    "--set budget.evaluations=20",
    "diagnose": "diagnose system-design/study/study.toml --at 500 --ahead 100 "
    "--test road_test=fail",
    "error": "run absent.toml",
}


def public_modules():
    names = ["ramsopt", "ramsopt.testing", "ramsopt.commandline"]
    for root in ("ramsopt_plugins", "ramsopt_problems"):
        found = pkgutil.iter_modules(import_module(root).__path__, f"{root}.")
        names += [module.name for module in found if module.ispkg]
    return names


def python_names(modules):
    """Each public name and member, with its parameters if it has any."""
    things = {}
    for module_name in modules:
        module = import_module(module_name)
        for name in getattr(module, "__all__", ()):
            things[f"{module_name}.{name}"] = getattr(module, name)
    described = {}
    for name, thing in things.items():
        described[name] = parameters(thing)
        if inspect.isclass(thing):
            described |= members(name, thing)
    # Plugins are handed these, and never make them.
    task = ramsopt.Study({"name": "custom", "choices": {"a": [1]}, "minimize": ["y"]}).task
    described |= members("ramsopt.Task.history", type(task.history))
    described |= members("ramsopt.Task.goal", type(task.goal))
    described |= members("ramsopt.commandline.terminal()", type(commandline.terminal()))
    return described


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("ramsopt")


def members(prefix, owner):
    names = set()
    for ancestor in filter(is_ours, owner.__mro__):
        names |= {*vars(ancestor), *inspect.get_annotations(ancestor), *set_on_self(ancestor)}
    public = [name for name in names if not name.startswith("_") or name in SPECIAL_METHODS]
    return {f"{prefix}.{name}": parameters(getattr(owner, name, None)) for name in sorted(public)}


@cache
def set_on_self(owner):
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(owner)))
    except (OSError, TypeError):
        return set()
    assigned = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    ]
    return {node.attr for node in assigned if ast.unparse(node.value) == "self"}


def parameters(thing):
    """Such as `["path", "/", "sheet=", "*", "strict=", "**"]`, where `=` marks a default."""
    if not (is_ours(thing) and (inspect.isroutine(thing) or inspect.isclass(thing))):
        return None
    if hasattr(thing, "model_fields"):
        # Its keywords are its members. Its signature depends on whether pydantic has built it yet.
        return None
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return None
    bare = []
    for parameter in signature.parameters.values():
        default = parameter.empty if parameter.default is parameter.empty else 0
        bare.append(parameter.replace(annotation=parameter.empty, default=default))
    written = str(inspect.Signature(bare)).strip("()").replace("=0", "=")
    return [re.sub(r"(?<=\*)\w+", "...", word) for word in written.split(", ") if word]


def abstract_methods():
    """What a subclass has to write. One more would break every subclass."""
    bases = ["Problem", "Evaluator", "Optimizer", "Surrogate", "Space"]
    return {name: sorted(getattr(ramsopt, name).__abstractmethods__) for name in bases}


def hooks():
    callers = vars(ramsopt.Registry().hooks())
    return {name: list(caller.spec.argnames) for name, caller in callers.items() if caller.spec}


def printed_by(*arguments):
    main = metadata.entry_points(group="console_scripts")["ramsopt"].load()
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        main(list(arguments))
    return printed.getvalue()


def command_names():
    listed = printed_by("--help").partition("Commands:")[2]
    return re.findall(r"^  (\S+)", listed, re.MULTILINE)


def flags(commands):
    """The flags of each command, and under "" those of `ramsopt` itself."""
    found = {}
    for command in commands:
        shown = printed_by(*command.split(), "--help")
        found[command] = re.findall(r"(?:^  |, |/ )(--?\w[\w-]*)", shown, re.MULTILINE)
    return found


def study_keys():
    """Dotted keys, with each component's options under its name, and the words that they take."""
    schema = json.loads(printed_by("schema"))

    def keys_under(prefix, node, references=()):
        reference = node.get("$ref")
        if reference and reference not in references:
            target = schema["definitions"][reference.rpartition("/")[2]]
            yield from keys_under(prefix, target, (*references, reference))
        properties = node.get("properties", {})
        if "enum" in properties.get("name", {}):
            prefix += f"[{properties['name']['enum'][0]}]"
        yield from (f"{prefix} = {word}" for word in node.get("enum", ()))
        for name, inner in properties.items():
            yield f"{prefix}.{name}"
            yield from keys_under(f"{prefix}.{name}", inner, references)
        for inner in [*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")]:
            if isinstance(inner, dict):
                yield from keys_under(prefix, inner, references)

    return sorted({key.lstrip(".") for key in keys_under("", schema)})


def json_keys(value, prefix=""):
    """The dotted path of every key. The items of a list count together."""
    found = set()
    if isinstance(value, list):
        for item in value:
            found |= json_keys(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            found.add(prefix + key)
            if key not in KEYS_THAT_COME_AND_GO:
                found |= json_keys(item, f"{prefix}{key}.")
    return found


def printed_keys(label):
    for name in ("custom", "system-design", "table"):
        with zipfile.ZipFile(RUNS / f"{name}.zip") as archive:
            archive.extractall(name)
    printed = printed_by(*JSON_COMMANDS[label].split(), "--json")
    return sorted(json_keys(json.loads(printed)))


def print_all():
    sections = {
        "modules": dict.fromkeys(public_modules()),
        "python": python_names(public_modules()),
        "abstract": abstract_methods(),
        "hooks": hooks(),
        "flags": flags(["", *command_names()]),
        "study": dict.fromkeys(study_keys()),
        "json": {label: printed_keys(label) for label in JSON_COMMANDS},
    }
    blocks = []
    for title, section in sections.items():
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items()]
        blocks.append(f' "{title}": {{\n' + ",\n".join(lines) + "\n }")
    print("{\n" + ",\n".join(blocks) + "\n}")


if __name__ == "__main__":
    print_all()
