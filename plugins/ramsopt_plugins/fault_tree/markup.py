"""XML as elements that know their line. No entity is expanded, and no other file is opened."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from ramsopt_plugins.fault_tree.tree import Fault

MOST_ELEMENTS = 500_000
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
_EXTERNAL_DTD = re.compile(r"""(<!DOCTYPE\s++[\w-]++)\s++(SYSTEM|PUBLIC)(\s++("[^"]*"|'[^']*'))+""")


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list, repr=False)

    def expect(
        self,
        required: Collection[str] = (),
        optional: Collection[str] = (),
        size: int | None = None,
    ) -> None:
        """Refuse other attributes than these, and another number of children than `size`."""
        for key in self.attributes:
            if key not in required and key not in optional:
                raise Fault(self.line, f"the attribute {key!r} of <{self.tag}> is not supported.")
        for key in required:
            if key not in self.attributes:
                raise Fault(self.line, f"<{self.tag}> needs the attribute {key!r}.")
        if size is not None and len(self.children) != size:
            found = ", ".join(f"<{child.tag}>" for child in self.children[:5]) or "none"
            wanted = f"{size} element{'s' * (size != 1)}"
            raise Fault(self.line, f"<{self.tag}> must hold {wanted}, but holds {found}.")

    def choice(self, key: str, allowed: Collection[str], default: str = "") -> str:
        if key not in self.attributes:
            return default
        if (value := self.attributes[key].strip()) not in allowed:
            raise Fault(
                self.line,
                f"{key}={value[:40]!r} of <{self.tag}> is not supported. "
                f"Choose from: {', '.join(allowed)}.",
            )
        return value

    def truth(self) -> bool:
        self.expect(["value"], size=0)
        return self.choice("value", ("true", "false", "1", "0")) in ("true", "1")

    def unsupported(self, what: str, supported: Collection[str]) -> NoReturn:
        name = f" {self.attributes['name'][:60]!r}" if "name" in self.attributes else ""
        raise Fault(
            self.line,
            f"<{self.tag}>{name} is not supported {what}. These are: {', '.join(supported)}.",
        )


def parse(text: str) -> Element:
    """The root element."""
    # Where a DTD is named, expat drops unknown entities in silence. The text is already decoded.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = _EXTERNAL_DTD.sub(lambda found: found[1] + "\n" * found[0].count("\n"), text, count=1)
    parser, stack, count = expat.ParserCreate(), [Element("", {}, 0)], 0

    def refuse(text: str) -> NoReturn:
        raise Fault(parser.CurrentLineNumber, text)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > MOST_ELEMENTS:
            refuse(f"the file goes past the limit of {MOST_ELEMENTS:,} elements.")
        element = Element(tag, attributes, parser.CurrentLineNumber)
        stack[-1].children.append(element)
        stack.append(element)

    def characters(text: str) -> None:
        if text.strip() and stack[-1].tag != "label":
            refuse(f"the text {text.strip()[:40]!r} in <{stack[-1].tag}> is not supported.")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = lambda name, *_: refuse(
        f"the XML entity {name!r} is not supported: entities are never expanded. Write its text."
    )
    parser.AttlistDeclHandler = lambda *_: refuse("<!ATTLIST> in the DOCTYPE is not supported.")
    parser.NotStandaloneHandler = lambda: refuse("an entity in the DOCTYPE is not supported.")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        near = text.split("\n")[error.lineno - 1][max(error.offset - 20, 0) :][:60].strip()
        reason = expat.errors.messages[error.code] + (f", at {near!r}" if near else "")
        raise Fault(error.lineno, f"this is not well-formed XML: {reason}.") from None
    return stack[0].children[0]
