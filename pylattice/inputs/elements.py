"""XML, read strictly."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..errors import InputError
from . import numbers


def parse(text: str) -> Element:
    """Entities need a document type, and can swell without bound or name other files, so none is taken."""
    if re.search(r"<!\s*(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(
            "XML with a DOCTYPE or entities is not read; expand them first: xmllint --noent --dropdtd"
        )
    try:
        # The text is decoded already, and its declaration may be out of place after a blank line.
        return ElementTree.fromstring(re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text).rstrip("\0\x1a"))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the XML is damaged or truncated: {error}") from None


def optional(parent: Element, tag: str) -> Element | None:
    found = parent.findall(tag)
    if len(found) > 1:
        raise InputError(f"<{parent.tag}> has <{tag}> more than once")
    return found[0] if found else None


def child(parent: Element, tag: str) -> Element:
    if (found := optional(parent, tag)) is None:
        raise InputError(f"<{parent.tag}> lacks <{tag}>")
    return found


def only(parent: Element, tags: str) -> Element:
    """The element, unless it has other children than these."""
    for element in parent:
        if element.tag not in (*tags.split(), "annotation"):
            raise InputError(
                f"<{element.tag:.60}> in <{parent.tag}> is not known, and may change the operator"
            )
    return parent


def word(parent: Element, tag: str) -> str:
    return " ".join((only(child(parent, tag), "").text or "").split())


def real(parent: Element, tag: str) -> float:
    return numbers.real(word(parent, tag), f"<{tag}>")


def whole(parent: Element, tag: str) -> int:
    return numbers.whole(word(parent, tag), f"<{tag}>")
