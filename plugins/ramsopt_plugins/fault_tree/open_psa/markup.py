"""XML as elements that know their line. No entity is expanded, and no other file is opened."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from ramsopt_plugins.fault_tree.errors import Line, LineError

MOST_DEPTH = 100
"""How deeply components, and expressions, may be nested."""
_MOST_ELEMENTS = 500_000
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
_EXTERNAL_DTD = re.compile(r"""(<!DOCTYPE\s++[\w-]++)\s++(SYSTEM|PUBLIC)(\s++("[^"]*"|'[^']*'))+""")


@dataclass(eq=False, slots=True)
class Element:
    """An XML element. It equals only itself, so that it can be the key of a dict."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list, repr=False)

    def check_attributes(
        self, required: Collection[str] = (), optional: Collection[str] = ()
    ) -> None:
        """Refuse any attribute but these."""
        for key in self.attributes:
            if key not in required and key not in optional:
                raise LineError(
                    self.line, f"the attribute {key!r} of <{self.tag}> is not supported."
                )
        for key in required:
            if key not in self.attributes:
                raise LineError(self.line, f"<{self.tag}> needs the attribute {key!r}.")

    def check_child_count(self, count: int | None) -> None:
        """None allows any number of children but 0."""
        if count is None:
            count = len(self.children) or 1
        if len(self.children) != count:
            self.check_child_counts([count])

    def check_child_counts(self, counts: Sequence[int]) -> None:
        """Refuse any number of children but these."""
        if len(self.children) not in counts:
            expected = " or ".join(map(str, counts))
            expected += " element" if expected == "1" else " elements"
            actual = ", ".join(f"<{child.tag}>" for child in self.children[:5]) or "none"
            raise LineError(self.line, f"<{self.tag}> must hold {expected}, but holds {actual}.")

    def check_leaf(self, required: Collection[str] = (), optional: Collection[str] = ()) -> None:
        """Refuse children, and any attribute but these."""
        self.check_attributes(required, optional)
        self.check_child_count(0)

    def choice(self, key: str, allowed: Collection[str], default: str = "") -> str:
        """The value of an attribute that has a fixed set of values."""
        if key not in self.attributes:
            return default
        value = self.attributes[key].strip()
        if value not in allowed:
            raise LineError(
                self.line,
                f"{key}={value[:40]!r} of <{self.tag}> is not supported. "
                f"Choose from: {', '.join(allowed)}.",
            )
        return value

    def boolean(self) -> bool:
        """The value of a `<constant>` or a `<bool>`."""
        self.check_leaf(["value"])
        return self.choice("value", ("true", "false", "1", "0")) in ("true", "1")

    def refuse(self, context: str, supported_tags: Collection[str]) -> NoReturn:
        """`context` says where the element is not supported, such as "as a formula"."""
        subject = f"<{self.tag}>"
        if "name" in self.attributes:
            subject += f" {self.attributes['name'][:60]!r}"
        raise LineError(
            self.line,
            f"{subject} is not supported {context}. These are: {', '.join(supported_tags)}.",
        )


def parse_xml(text: str, source: str | None = None) -> Element:
    """The root element. `source` names the file in errors, unless it is the model's first."""
    # The text is already decoded, so its declaration no longer holds.
    text = _DECLARATION.sub(_line_ends_of, text)
    # If a DTD is named, expat drops unknown entities in silence.
    text = _EXTERNAL_DTD.sub(lambda match: match[1] + _line_ends_of(match), text, count=1)
    try:
        return _ElementBuilder(source).parse(text)
    except expat.ExpatError as error:
        reason = expat.errors.messages[error.code]
        line = text.split("\n")[error.lineno - 1]
        start = max(error.offset - 20, 0)
        excerpt = line[start : start + 60].strip()
        if excerpt:
            reason += f", at {excerpt!r}"
        raise LineError(
            _line(error.lineno, source), f"this is not well-formed XML: {reason}."
        ) from None


def _line(number: int, source: str | None) -> int:
    if source is None:
        return number
    line = Line(number)
    line.source = source
    return line


def _line_ends_of(match: re.Match[str]) -> str:
    """What stands in for removed text, so that later lines keep their numbers."""
    return "\n" * match[0].count("\n")


class _ElementBuilder:
    def __init__(self, source: str | None) -> None:
        self._source = source
        self._document = Element("", {}, line=0)
        self._open_elements = [self._document]
        self._element_count = 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._on_start
        self._parser.EndElementHandler = self._on_end
        self._parser.CharacterDataHandler = self._on_text
        self._parser.EntityDeclHandler = self._on_entity
        self._parser.AttlistDeclHandler = self._on_attribute_list
        self._parser.NotStandaloneHandler = self._on_entity_in_doctype

    def parse(self, text: str) -> Element:
        self._parser.Parse(text, True)
        return self._document.children[0]

    def _on_start(self, tag: str, attributes: dict[str, str]) -> None:
        self._element_count += 1
        if self._element_count > _MOST_ELEMENTS:
            self._refuse(f"the file goes past the limit of {_MOST_ELEMENTS:,} elements.")
        element = Element(tag, attributes, _line(self._parser.CurrentLineNumber, self._source))
        self._open_elements[-1].children.append(element)
        self._open_elements.append(element)

    def _on_end(self, tag: str) -> None:
        self._open_elements.pop()

    def _on_text(self, text: str) -> None:
        tag = self._open_elements[-1].tag
        if text.strip() and tag != "label":
            self._refuse(f"the text {text.strip()[:40]!r} in <{tag}> is not supported.")

    def _on_entity(self, name: str, *details: object) -> NoReturn:
        self._refuse(
            f"the XML entity {name!r} is not supported: entities are never expanded. "
            "Write its text."
        )

    def _on_attribute_list(self, *details: object) -> NoReturn:
        self._refuse("<!ATTLIST> in the DOCTYPE is not supported.")

    def _on_entity_in_doctype(self) -> NoReturn:
        self._refuse("an entity in the DOCTYPE is not supported.")

    def _refuse(self, text: str) -> NoReturn:
        raise LineError(_line(self._parser.CurrentLineNumber, self._source), text)
