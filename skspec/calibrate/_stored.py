"""The fitted parts of a model, as model files and pickles hold them.

A part is a frozen dataclass. Its fields are all that its predictions depend on, constants
included, so that changing a constant of the fit changes no stored model. If the fields or their
meaning change, raise the class's version, and keep the old version readable in `storage`.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, ClassVar

_CLASSES: dict[tuple[str, int], Any] = {}


class Stored:
    """Base of the parts. They are stored by kind and version, never by the path of their class."""

    kind: ClassVar[str]
    version: ClassVar[int]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, kind: str, version: int) -> None:
        cls.kind, cls.version = kind, version
        _CLASSES[kind, version] = cls

    def state(self) -> dict[str, Any]:
        """Return the fields, without what is cached and can be computed again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self.kind, self.version, self.state())


def restore(kind: str, version: int, state: Mapping[str, Any]) -> Any:
    """Build a part from its state. Pickles name this function, so it must stay in this module."""
    if (kind, version) not in _CLASSES:
        raise ValueError(f"it holds version {version} of {kind!r}, which this skspec does not know")
    cls = _CLASSES[kind, version]
    check_fields(kind, state, [field.name for field in fields(cls)])
    return cls(**state)


def check_fields(kind: str, state: Mapping[str, Any], expected: Any) -> None:
    """Refuse a state with a missing or an unknown field."""
    if missing := [name for name in expected if name not in state]:
        raise ValueError(f"its {kind} lacks the field {missing[0]!r}")
    if unknown := [name for name in state if name not in expected]:
        raise ValueError(f"its {kind} has the unknown field {unknown[0]!r}")
