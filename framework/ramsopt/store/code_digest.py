"""The digest of the code of a problem or evaluator that is not built in."""

import sys
import types
from collections.abc import Collection, Iterator
from typing import Any

from ramsopt.core.component import Component
from ramsopt.store.constructor_state import all_state, users_state
from ramsopt.store.digest import digest, package_of, source_digests
from ramsopt.store.imported_code import imported_code_digests
from ramsopt.store.package_walk import PackageWalk
from ramsopt.store.reachable_code import reachable_source


def code_digest(component: Component, built_in_packages: Collection[str]) -> str:
    """Covers the component's class, and all of the user's source that it can reach."""
    return _reachable_digest(
        component, built_in_packages, users_state(component, built_in_packages)
    )


def earlier_code_digests(component: Component, built_in_packages: Collection[str]) -> Iterator[str]:
    """What earlier versions stored in place of `code_digest`. These must never change."""
    state = all_state(component)
    yield _whole_package_digest(type(component), built_in_packages, state)
    if state is not None:
        yield _reachable_digest(component, built_in_packages, state)


def _reachable_digest(
    component: Component, built_in_packages: Collection[str], state: dict[str, Any] | None
) -> str:
    component_class = type(component)
    own_package = package_of(component_class)
    walk = PackageWalk(built_in_packages, own_package)
    live_digest = walk.digest([component_class, state])
    # The options have digests of their own, but a function among them may lead to more source.
    walk.digest(component.fingerprint())

    imported = set(walk.imported_packages)
    reached_lines = None
    package = _source_package(component_class)
    if package is not None:
        top_level_name = component_class.__qualname__.partition(".")[0]
        root = (component_class.__module__, top_level_name)
        reached_lines, imported_by_source = reachable_source(package, root, walk.definitions)
        imported |= imported_by_source

    if reached_lines is None:
        own_digest = _whole_package_digest(component_class, built_in_packages, state)
    else:
        own_digest = digest([live_digest, reached_lines], built_in_packages)
    imported_digests = imported_code_digests(imported - {own_package}, built_in_packages)
    if not imported_digests:
        return own_digest
    return digest([own_digest, imported_digests], built_in_packages)


def _whole_package_digest(
    component_class: type, built_in_packages: Collection[str], state: dict[str, Any] | None
) -> str:
    """Covers the component's class, and every Python file of its package."""
    parts: list[Any] = [digest(component_class, built_in_packages)]
    package = _source_package(component_class)
    if package is not None:
        parts.append(source_digests(package))
    if state is not None:
        parts.append(state)
    return digest(parts, built_in_packages)


def _source_package(component_class: type) -> types.ModuleType | None:
    name = package_of(component_class)
    if name == "__main__":
        # A script also holds the budget and the like, which must be free to change.
        return None
    return sys.modules.get(name)
