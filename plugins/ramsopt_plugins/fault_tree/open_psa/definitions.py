"""Finds the definitions in an Open-PSA file, and the one that a name refers to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ramsopt import suggest
from ramsopt_plugins.fault_tree.checks import clean_name
from ramsopt_plugins.fault_tree.errors import FileErrors, LineError
from ramsopt_plugins.fault_tree.open_psa.markup import MOST_DEPTH, Element

Scope: TypeAlias = tuple[str, ...]
"""The names of the containers around a definition, outermost first."""

EVENT_KINDS = ("gate", "basic-event", "house-event")
_DEFINITION_TAGS = tuple(f"define-{kind}" for kind in (*EVENT_KINDS, "parameter", "CCF-group"))
_ALLOWED_CHILDREN = {
    "opsa-mef": ("define-fault-tree", "model-data", *_DEFINITION_TAGS),
    "define-fault-tree": ("define-component", *_DEFINITION_TAGS),
    "define-component": ("define-component", *_DEFINITION_TAGS),
    "model-data": _DEFINITION_TAGS,
}
CONTAINER_TAGS = tuple(_ALLOWED_CHILDREN)
_EVENT_TREE_TAGS = (
    *("define-event-tree", "define-rule"),
    *("define-initiating-event", "define-initiating-event-group"),
    *("define-consequence", "define-consequence-group"),
)
_OWN_ATTRIBUTES = {"define-parameter": ["unit"], "define-CCF-group": ["model"]}
_DOCUMENTATION_TAGS = ("label", "attributes")


@dataclass
class Definition:
    element: Element
    scope: Scope
    name: str
    """If it is private and another definition has the same name, `Namespace` puts its path here."""
    is_public: bool

    @property
    def kind(self) -> str:
        """One of `EVENT_KINDS`, "parameter" or "CCF-group"."""
        return self.element.tag.removeprefix("define-")


def remove_event_trees(root: Element) -> list[str]:
    """Take out event trees and what only they use, and name each. They change no fault tree."""
    removed = [child for child in root.children if child.tag in _EVENT_TREE_TAGS]
    root.children = [child for child in root.children if child.tag not in _EVENT_TREE_TAGS]
    names = []
    for element in removed:
        kind = element.tag.removeprefix("define-").replace("-", " ")
        names.append(f"the {kind} {element.attributes.get('name', '')[:60]!r}")
    return names


def find_definitions(root: Element, errors: FileErrors) -> list[Definition]:
    """All definitions, in the order of the file."""
    definitions = []
    # Each element comes with its container's scope and role.
    stack: list[tuple[Element, Scope, str]] = [(root, (), "public")]
    while stack:
        element, scope, role = stack.pop()
        with errors.collecting():
            if element.tag == "model-data":
                element.check_attributes()
            elif element is not root:
                scope, role = _enter(element, scope, role)
            _remove_documentation(element)
            if element.tag in _DEFINITION_TAGS:
                # Outside all containers, there is nothing that it could be private to.
                is_public = role == "public" or len(scope) == 1
                definitions.append(Definition(element, scope[:-1], scope[-1], is_public))
            else:
                children = _supported_children(element, errors)
                stack += [(child, scope, role) for child in reversed(children)]
    return definitions


def check_root(root: Element) -> None:
    if root.tag != "opsa-mef":
        raise LineError(root.line, f"an Open-PSA file starts with <opsa-mef>, not <{root.tag}>.")
    schema_keys = [key for key in root.attributes if key.startswith(("xmlns", "xsi:"))]
    root.check_attributes(optional=["name", *schema_keys])


def _enter(element: Element, outer_scope: Scope, outer_role: str) -> tuple[Scope, str]:
    """The scope and the role inside a named element."""
    element.check_attributes(["name"], ["role", *_OWN_ATTRIBUTES.get(element.tag, [])])
    role = element.choice("role", ("public", "private"), default=outer_role)
    scope = (*outer_scope, clean_name(element.attributes["name"], element.line))
    if len(scope) > MOST_DEPTH:
        raise LineError(element.line, f"components are nested more than {MOST_DEPTH} deep.")
    return scope, role


def _remove_documentation(element: Element) -> None:
    """Labels and attributes do not change a model. They are checked, in case they hide more."""
    for child in element.children:
        if child.tag == "label":
            child.check_leaf()
        elif child.tag == "attributes":
            child.check_attributes()
            for attribute in child.children:
                if attribute.tag != "attribute":
                    attribute.refuse("in <attributes>", ["attribute"])
                attribute.check_leaf(["name", "value"], optional=["type"])
    element.children = [child for child in element.children if child.tag not in _DOCUMENTATION_TAGS]


def _supported_children(container: Element, errors: FileErrors) -> list[Element]:
    allowed_tags = _ALLOWED_CHILDREN[container.tag]
    for child in container.children:
        if child.tag not in allowed_tags:
            with errors.collecting():
                child.refuse(f"in <{container.tag}>", allowed_tags)
    return [child for child in container.children if child.tag in allowed_tags]


def dotted_path(scope: Scope, name: str) -> str:
    return ".".join([*scope, name])


class Namespace:
    """Looks definitions up by name. Events share one namespace, and parameters have another."""

    def __init__(self, definitions: Sequence[Definition], errors: FileErrors) -> None:
        self._public: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}
        name_counts = Counter(definition.name for definition in definitions)
        for definition in definitions:
            name = definition.name
            line = definition.element.line
            path = dotted_path(definition.scope, name)
            first = self._by_path.setdefault(path, definition)
            if first is definition and definition.is_public:
                first = self._public.setdefault(name, definition)
            if first is not definition:
                earlier = errors.name_line(first.element.line, line)
                errors.add(line, f"{name!r} is already defined on {earlier}.")
            elif not definition.is_public and name_counts[name] > 1:
                # A tree has no scopes, so each name in it must be unique.
                if path in name_counts:
                    errors.add(line, f"the path {path!r} is also a name.")
                definition.name = path

    def find(self, name: str, scope: Scope, line: int) -> Definition | None:
        """Search from the innermost container outwards, and then among the public names."""
        for depth in range(len(scope), -1, -1):
            path = dotted_path(scope[:depth], name)
            found = self._by_path.get(path)
            if found is None:
                continue
            # The standard does not say whether a private name is seen in the containers within.
            if 0 < depth < len(scope) and self._public.get(name, found) is not found:
                raise LineError(
                    line,
                    f"{name!r} could be the private {path!r} or the public {name!r}, and tools "
                    "differ. Write the path for the private one, or else rename it.",
                )
            return found
        return self._public.get(name)

    def undefined_error(self, kind: str, name: str, line: int) -> LineError:
        same_kind = [other for other, definition in self._public.items() if definition.kind == kind]
        return LineError(line, f"the {kind} {name!r} is not defined. {suggest(name, same_kind)}")
