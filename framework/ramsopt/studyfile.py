"""Reads a study file, and the overrides given with it, into the arguments of a `Study`."""

import copy
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from ramsopt.errors import InputError, listing
from ramsopt.files import decode_text, read_file
from ramsopt.names import same_keys, same_name
from ramsopt.options import Options
from ramsopt.registry import KINDS, Kind, Registry

FORMAT = 1
_QUOTED_PATH = re.compile(
    r"""(?i)(?<=[=\[,])[ \t]*"[^"'\n]*\.(csv|tsv|txt|xls[xm]?|ods|xml|dft|json|exe|py(:\w+)?)\""""
)
_BACKSLASH = re.compile(r"(\\\\|\\u[0-9a-fA-F]{4})|\\")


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
    execution: dict[str, Any] | None = None
    decision: dict[str, Any] | None = None


def read_study(
    path: Path,
    overrides: Mapping[str, Any],
    registry: Registry,
    then: Mapping[str, Any] | None = None,
) -> tuple[dict[str, Any], list[str]]:
    """The keyword arguments for `Study`, and notes. `then` holds overrides to apply last."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the study file, such as {path / 'study.toml'}.")
    text, notes = decode_text(read_file(path), path.name, fix="Save it as UTF-8.")
    try:
        document = tomllib.loads(_keep_backslashes(text.replace("\r\n", "\n").replace("\r", "\n")))
    except (ValueError, RecursionError) as error:
        hint = " Write paths with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    document = same_keys(document, _StudyFile.model_fields)
    for kind in KINDS:
        if isinstance(section := document.get(kind), dict):
            document[kind] = same_keys(section, ["name"])
        if isinstance(name := overrides.get(f"{kind}.name"), str):
            notes += _drop_foreign_options(document.get(kind), kind, name, registry)
    for key, value in [*overrides.items(), *(then or {}).items()]:
        override(document, key, copy.deepcopy(value))
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path} has format {version}, and needs a newer ramsopt.")
    layout = _StudyFile.parse(document)
    arguments = dict(layout)
    del arguments["format"]
    # An empty section, like a missing one, leaves the default.
    given = {key: value for key, value in arguments.items() if value not in (None, {})}
    return given | {"problem": layout.problem}, notes


def _keep_backslashes(text: str) -> str:
    """A path pasted from Windows is not TOML, or is and has a tab where `\\tests.csv` began."""

    def literal(path: re.Match[str]) -> str:
        return _BACKSLASH.sub(lambda found: found[1] or "\\\\", path[0])

    return _QUOTED_PATH.sub(literal, text)


def _drop_foreign_options(section: object, kind: Kind, name: str, registry: Registry) -> list[str]:
    """Let a swap of components work although the file holds options of the old one."""
    known = registry.names(kind)
    if not isinstance(section, dict) or same_name(section.get("name"), known) not in known:
        return []
    old, new = (registry.find(kind, n).load().Options.model_fields for n in (section["name"], name))
    dropped = [
        key for key in section if same_name(key, old) in old and same_name(key, new) not in new
    ]
    for key in dropped:
        del section[key]
    if not dropped:
        return []
    return [f"Options of {section['name']!r} that {name!r} does not take: {listing(dropped)}."]


def parse_override(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`, where the value is TOML or a bare word."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set takes KEY=VALUE, such as optimizer.name=nsga2, got {text!r}.")
    try:
        return key, tomllib.loads(_keep_backslashes(f"value = {value}"))["value"]
    except (ValueError, RecursionError):
        if value[0] in "[{\"'":
            raise InputError(
                f"--set {key}: {value} is not valid TOML. Text inside a list or a table needs "
                f"""quotes that the shell keeps, as in --set 'objectives=["cost"]'."""
            ) from None
        return key, value


def override(document: dict[str, Any], key: str, value: Any) -> None:
    *sections, last = split_key(key)
    for name in sections:
        document = document.setdefault(same_name(name, document), {})
        if not isinstance(document, dict):
            raise InputError(f"Cannot set {key}: {name!r} holds a value, not a table.")
    document[same_name(last, document)] = value


def split_key(key: str) -> list[str]:
    if '"' not in key and "'" not in key:
        return [part.strip() for part in key.split(".")]
    try:
        nested: Any = tomllib.loads(f"{key} = 0")
    except ValueError:
        raise InputError(f"Cannot set {key}: it is not a dotted TOML key.") from None
    parts = []
    while nested:
        ((name, nested),) = nested.items()
        parts.append(name)
    return parts
