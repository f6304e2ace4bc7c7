"""Reads a study file, and the overrides given with it, into the arguments of a `Study`."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from ramsopt._base.formatting import list_names
from ramsopt._base.names import same_keys, same_name
from ramsopt._base.text_files import decode_text, read_file
from ramsopt.errors import InputError
from ramsopt.options.model import Options
from ramsopt.registry import KINDS, Kind, Registry
from ramsopt.study.overrides import override
from ramsopt.study.toml_text import parse_toml

FORMAT = 1


class _StudyFile(Options):
    """The layout alone: `Study` checks the values, for files and Python alike."""

    format: int = Field(FORMAT, ge=1)
    seed: Any = None
    objectives: Any = None
    problem: dict[str, Any]
    evaluator: dict[str, Any] | None = None
    optimizer: dict[str, Any] | None = None
    surrogate: dict[str, Any] | None = None
    budget: Any = None
    constraints: dict[str, Any] | None = None
    uncertain: dict[str, Any] | None = None
    execution: dict[str, Any] | None = None
    decision: dict[str, Any] | None = None


def read_study(
    path: Path,
    overrides: Mapping[str, Any],
    registry: Registry,
    last_overrides: Mapping[str, Any] | None = None,
) -> tuple[dict[str, Any], list[str]]:
    """The keyword arguments for `Study`, and notes."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the study file, such as {path / 'study.toml'}.")
    text, notes = decode_text(read_file(path), path.name, fix="Save it as UTF-8.")
    document = same_keys(parse_toml(text, path), _StudyFile.model_fields)
    for kind in KINDS:
        if isinstance(document.get(kind), dict):
            document[kind] = same_keys(document[kind], ["name"])
        new_name = overrides.get(f"{kind}.name")
        if isinstance(new_name, str):
            notes += _drop_foreign_options(document.get(kind), kind, new_name, registry)
    for key, value in [*overrides.items(), *(last_overrides or {}).items()]:
        override(document, key, copy.deepcopy(value))
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path} has format {version}, and needs a newer ramsopt.")
    layout = _StudyFile.parse(document)
    arguments = dict(layout)
    del arguments["format"]
    # An empty section, like a missing one, leaves the default.
    arguments = {key: value for key, value in arguments.items() if value not in (None, {})}
    return arguments | {"problem": layout.problem}, notes


def _drop_foreign_options(section: object, kind: Kind, name: str, registry: Registry) -> list[str]:
    """Let a swap of components work although the file holds options of the old one."""
    known = registry.names(kind)
    if not isinstance(section, dict) or same_name(section.get("name"), known) not in known:
        return []
    old_keys = registry.find(kind, section["name"]).load().Options.model_fields
    new_keys = registry.find(kind, name).load().Options.model_fields
    dropped = [
        key
        for key in section
        if same_name(key, old_keys) in old_keys and same_name(key, new_keys) not in new_keys
    ]
    for key in dropped:
        del section[key]
    if not dropped:
        return []
    return [f"Options of {section['name']!r} that {name!r} does not take: {list_names(dropped)}."]
