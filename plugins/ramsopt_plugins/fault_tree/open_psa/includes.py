"""Parses a model's files, and puts what each includes in the place of its `<include>`."""

import os
from collections.abc import Sequence
from pathlib import Path

from ramsopt import InputError
from ramsopt_plugins.fault_tree.errors import LineError
from ramsopt_plugins.fault_tree.open_psa.definitions import CONTAINER_TAGS, check_root
from ramsopt_plugins.fault_tree.open_psa.markup import MOST_DEPTH, Element, parse_xml
from ramsopt_plugins.fault_tree.text import MOST_MEGABYTES, read_text

_MOST_INCLUDES = 1000
_WHOLE_MODEL = "xpointer(/opsa-mef/*)"


class ModelFiles:
    """Its `paths` are all the files that it has read. It adds to `notes` on their encodings."""

    def __init__(self, notes: list[str]) -> None:
        self.paths: list[Path] = []
        self._notes = notes
        self._characters = 0
        self._real_paths: set[str] = set()
        self._listed: set[str] = set()

    def is_read(self, path: Path) -> bool:
        """A file that the study names counts once, even if it is also included."""
        return os.path.realpath(path) in self._real_paths

    def parse(self, path: Path, text: str) -> Element:
        """The root of a file that the study names."""
        self._listed.add(os.path.realpath(path))
        root = self._parse(path, text, path.name if self.paths else None)
        check_root(root)
        self._expand(root, [path])
        return root

    def _parse(self, path: Path, text: str, source: str | None) -> Element:
        self.paths.append(path)
        self._real_paths.add(os.path.realpath(path))
        self._characters += len(text)
        if self._characters > MOST_MEGABYTES * 2**20 or len(self.paths) > _MOST_INCLUDES:
            raise InputError(
                f"{self.paths[0].name} and the files with it go past the limit of "
                f"{MOST_MEGABYTES} MB or {_MOST_INCLUDES:,} files."
            )
        return parse_xml(text, source)

    def _expand(self, root: Element, chain: Sequence[Path]) -> None:
        """`chain` has the file that the study names, and each include down to that of `root`."""
        containers = [root] if root.tag in CONTAINER_TAGS else []
        # The list grows while the loop runs.
        for container in containers:
            children = []
            for child in container.children:
                if child.tag.rpartition(":")[2] == "include":
                    children += self._included(child, chain)
                    continue
                children.append(child)
                if child.tag in CONTAINER_TAGS:
                    containers.append(child)
            container.children = children

    def _included(self, include: Element, chain: Sequence[Path]) -> list[Element]:
        path = _path_of(include, chain)
        if os.path.realpath(path) in self._listed:
            return []
        try:
            text, notes = read_text(path)
        except InputError as error:
            raise LineError(include.line, str(error)) from None
        self._notes += notes
        root = self._parse(path, text, path.name)
        self._expand(root, [*chain, path])
        if root.tag != "opsa-mef" and "xpointer" not in include.attributes:
            return [root]
        check_root(root)
        return root.children


def _path_of(include: Element, chain: Sequence[Path]) -> Path:
    """The standard writes `<include file>`, and SCRAM writes XInclude's `<xi:include href>`."""
    key = "file" if include.tag == "include" and "href" not in include.attributes else "href"
    namespaces = [name for name in include.attributes if name.startswith("xmlns")]
    include.check_leaf([key], optional=["xpointer", "parse", *namespaces])
    include.choice("xpointer", [_WHOLE_MODEL])
    include.choice("parse", ["xml"])
    name = include.attributes[key].strip().replace("\\", "/")
    path = Path(os.path.normpath(chain[-1].parent / name))
    # Links are followed, so that none leads out of the folder.
    real_path = Path(os.path.realpath(path))
    if ":" in name or not real_path.is_relative_to(os.path.realpath(chain[0].parent)):
        raise LineError(
            include.line,
            f"{name[:200]!r} is not within the folder of {chain[0].name}, and so cannot be "
            "included. Move it there, or list both files under fault_tree.",
        )
    if not os.path.isfile(path):  # noqa: PTH113 (`Path.is_file` fails on too long a name)
        raise LineError(include.line, f"there is no file {name[:200]!r} to include.")
    if any(path.samefile(earlier) for earlier in chain):
        raise LineError(include.line, f"{path.name} includes itself.")
    if len(chain) > MOST_DEPTH:
        raise LineError(include.line, f"includes are nested more than {MOST_DEPTH} deep.")
    return path
