"""A problem's example is the folder `example/` beside the module that defines it.

It may have further examples, each in a folder `examples/NAME/`, and each known by that name.
"""

import inspect
import shutil
from pathlib import Path

from ramsopt._base.formatting import list_names
from ramsopt._base.names import did_you_mean, same_name
from ramsopt.errors import InputError
from ramsopt.registry import Registry


def example_folder(problem: type) -> Path | None:
    folder = Path(inspect.getfile(problem)).parent / "example"
    return folder if (folder / "study.toml").is_file() else None


def further_examples(problem: type) -> dict[str, Path]:
    studies = Path(inspect.getfile(problem)).parent.glob("examples/*/study.toml")
    return {study.parent.name: study.parent for study in sorted(studies)}


def examples(registry: Registry) -> dict[str, Path]:
    folders = {
        entry.name: example_folder(problem) for entry, problem in registry.classes("problem")
    }
    return {name: folder for name, folder in folders.items() if folder}


def find_example(registry: Registry, name: str) -> tuple[Path, list[str]]:
    """The folder of an example and, for a problem's first one, the names of its others."""
    try:
        entry = registry.find("problem", name)
    except InputError as error:
        return _find_further_example(registry, name, error), []
    problem = entry.load()
    folder = example_folder(problem)
    if folder is None:
        raise InputError(f"{name!r} has no example. These do: {list_names(examples(registry))}.")
    return folder, list(further_examples(problem))


def _find_further_example(registry: Registry, name: str, no_such_problem: InputError) -> Path:
    folders = {}
    for _, problem in registry.classes("problem"):
        folders.update(further_examples(problem))
    known_name = same_name(name, folders)
    if known_name in folders:
        return folders[known_name]
    hint = did_you_mean(name, folders)
    if hint:
        raise InputError(f"There is no example {name!r}. {hint}")
    raise no_such_problem


def copy_example(source: Path, target: Path) -> list[str]:
    files = sorted(
        path.relative_to(source)
        for path in source.rglob("*")
        if path.is_file() and path.parent.name != "__pycache__"
    )
    taken = [file for file in files if (target / file).exists()]
    if taken:
        raise InputError(f"{target} already has {list_names(taken)}. Name another folder.")
    try:
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / file, target / file)
    except OSError as error:
        raise InputError(f"Cannot write to the folder {target}: {error.strerror}.") from None
    return list(map(str, files))
