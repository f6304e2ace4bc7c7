"""Everything that a candidate's values depend on, in parts that can be named when they change.

A fingerprint is a dict of text. Its keys are written for messages, and are stored too, so they must
not change:

==========================  ===========================================================
Key                         Value
==========================  ===========================================================
``the problem``             The component's name. The evaluator has the same three keys.
``problem.horizon``         An option as JSON, or its digest if that is long.
``the problem's code``      A digest, unless the component is built in.
``the prior of a.b.mtbf``   The law of an entry under `[uncertain]` that the problem took.
``the file parts.csv``      A digest.
``the reading of a.csv``    The version of the rules that read the table, unless it is 1.
==========================  ===========================================================
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ramsopt.core.capabilities import known_results_of
from ramsopt.core.component import Component
from ramsopt.core.task import Task
from ramsopt.errors import InputError
from ramsopt.store.code_digest import code_digest, earlier_code_digests
from ramsopt.store.digest import digest, file_digest, package_of, significant_fields

Fingerprint = dict[str, str]

_LONGEST_OPTION_SHOWN = 60
_FILE_PREFIX = "the file "
_READING_PREFIX = "the reading of "
_DIGEST_PREFIX = "sha256:"
_GUESSED_SUFFIX = "?"
"""Follows the digest of a file that may be an input or an output."""


def fingerprint(task: Task) -> Fingerprint:
    built_in_packages = _built_in_packages(task)
    known = known_results_of(task.problem)
    parts: Fingerprint = {}
    for component in _model_components(task):
        parts[f"the {component.kind}"] = component.name
        parts |= option_parts(component, task)
        if package_of(type(component)) not in built_in_packages:
            parts[_code_key(component)] = _DIGEST_PREFIX + code_digest(component, built_in_packages)
        for table in component._table_accounts:
            if table["reading"] != 1 and not (known and table is known[2].account):
                parts[_READING_PREFIX + table["name"]] = str(table["reading"])
    own_inputs = vars(task.problem).get("_uncertain_inputs")
    if own_inputs is not None:
        for cell in own_inputs._survey.priors.values():
            parts[f"the prior of {cell.figure.name}"] = cell.figure.law_in_words()
    keys = file_keys(task)
    guessed_inputs = _guessed_inputs(task)
    for path, sha256 in zip(keys, file_digests(keys).values(), strict=True):
        suffix = _GUESSED_SUFFIX if path in guessed_inputs else ""
        parts[keys[path]] = _DIGEST_PREFIX + sha256 + suffix
    return parts


def option_parts(component: Component, task: Task) -> Fingerprint:
    built_in_packages = _built_in_packages(task)
    return {
        f"{component.kind}.{key}": _option_part(value, built_in_packages)
        for key, value in component.fingerprint().items()
    }


def is_built_in(task: Task) -> bool:
    """Whether the problem and the evaluator are both of ramsopt's own classes."""
    return {package_of(type(part)) for part in _model_components(task)} <= _built_in_packages(task)


def with_current_code_digests(stored: Fingerprint, current: Fingerprint, task: Task) -> Fingerprint:
    """A stored fingerprint, in which each digest of an earlier kind that is still true is updated.

    The earlier kinds cover more, such as every file of a package. If all of that is unchanged,
    then so is the part that counts today.
    """
    updated = dict(stored)
    for component in _model_components(task):
        key = _code_key(component)
        if key in stored and key in current and stored[key] != current[key]:
            earlier_kinds = earlier_code_digests(component, _built_in_packages(task))
            if stored[key].removeprefix(_DIGEST_PREFIX) in earlier_kinds:
                updated[key] = current[key]
    return updated


def describe_changes(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """Each difference between two fingerprints, in words."""
    changes = []
    reading_changes = []
    for key in {**old, **new}:
        before = old.get(key, "the default")
        after = new.get(key, "the default")
        if before.removesuffix(_GUESSED_SUFFIX) == after.removesuffix(_GUESSED_SUFFIX):
            continue
        if key.startswith(_READING_PREFIX):
            table = key.removeprefix(_READING_PREFIX)
            reading_changes.append(f"{table} is read differently by this version of ramsopt")
        elif is_file_key(key) and key not in new:
            # Here and below: a guessed file that comes or goes is an output.
            if not before.endswith(_GUESSED_SUFFIX):
                changes.append(f"{key} is no longer read")
        elif is_file_key(key) and key not in old:
            if not after.endswith(_GUESSED_SUFFIX):
                changes.append(f"{key} is new")
        elif after.endswith(_GUESSED_SUFFIX):
            advice = "if it is an output, set evaluator.files without it"
            changes.append(f"{key} has changed ({advice})")
        elif before.startswith(_DIGEST_PREFIX) or after.startswith(_DIGEST_PREFIX):
            changes.append(f"{key} has changed")
        else:
            changes.append(f"{key} was {before}, and is now {after}")
    # A changed file or option can change the reading too, and is then the cause to name.
    return changes or reading_changes


def file_keys(task: Task) -> dict[Path, str]:
    """Each input's key in the fingerprint."""
    paths = [path for component in _model_components(task) for path in component.inputs]
    known = known_results_of(task.problem)
    if known and known[2].path in paths:
        paths.remove(known[2].path)
    return {path: _FILE_PREFIX + name for name, path in _by_unique_name(paths).items()}


def is_file_key(key: str) -> bool:
    return key.startswith(_FILE_PREFIX)


def digest_in(part: str) -> str:
    """The SHA-256 that a file's part of the fingerprint holds."""
    return part.removeprefix(_DIGEST_PREFIX).removesuffix(_GUESSED_SUFFIX)


def file_digests(paths: Iterable[Path]) -> dict[str, str]:
    """Each file's SHA-256, by its name and not by its place, so that a study's folder can move."""
    digests: dict[str, str] = {}
    for name, path in _by_unique_name(paths).items():
        try:
            digests[name] = file_digest(path)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return digests


def option_as_json(value: Any, strict: bool = False) -> Any:
    """Plain values for JSON. What has no such form is named, or if `strict` raises `TypeError`."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Path):
        return value.name
    if isinstance(value, BaseModel):
        dumped = value.model_dump(exclude_defaults=True, warnings=False)
        value = {key: getattr(value, key, dumped[key]) for key in dumped}
    elif is_dataclass(value) and not callable(value):
        value = significant_fields(value)
    if isinstance(value, Mapping):
        return {str(key): option_as_json(item, strict) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [option_as_json(item, strict) for item in value]
    if strict:
        raise TypeError(type(value))
    return f"<{getattr(value, '__qualname__', type(value).__name__)}>"


def _model_components(task: Task) -> list[Component]:
    """The components that decide a candidate's values."""
    return [component for component in (task.problem, task.evaluator) if component]


def _built_in_packages(task: Task) -> set[str]:
    """ramsopt's own code goes by name alone, so that a store outlives an upgrade."""
    packages = {"ramsopt"}
    for entry in task.registry.entries:
        if entry.package == "ramsopt":
            packages.add(str(entry.target).partition(".")[0])
    return packages


def _code_key(component: Component) -> str:
    return f"the {component.kind}'s code"


def _option_part(value: Any, built_in_packages: set[str]) -> str:
    try:
        text = json.dumps(option_as_json(value, strict=True), ensure_ascii=False)
    except TypeError:
        return _DIGEST_PREFIX + digest(value, built_in_packages)
    if len(text) > _LONGEST_OPTION_SHOWN:
        return _DIGEST_PREFIX + digest(text, built_in_packages)
    return text


def _guessed_inputs(task: Task) -> list[Path]:
    """The evaluator's files that may turn out to be outputs."""
    if task.evaluator is None:
        return []
    return [
        path
        for path, role in task.evaluator.watched_files().items()
        if role != "input" and path not in task.problem.inputs
    ]


def _by_unique_name(paths: Iterable[Path]) -> dict[str, Path]:
    """A second file of one name gets a prime, as in ``data.csv'``."""
    by_name: dict[str, Path] = {}
    for path in dict.fromkeys(paths):
        name = path.name
        while name in by_name:
            name += "'"
        by_name[name] = path
    return by_name
