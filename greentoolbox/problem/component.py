"""What operators, kernels and domains share: a name, a description and parameters."""

import dataclasses
import inspect
from typing import Any, ClassVar, dataclass_transform

_NOT_PARAMETERS = ("name", "description", "inputs", "outputs", "linear", "complex_valued")


@dataclass_transform(frozen_default=True, eq_default=False)
class Component:
    """Every subclass is a frozen dataclass whose annotated fields are its parameters."""

    name: ClassVar[str] = ""
    description: ClassVar[str] = ""
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        annotations = inspect.get_annotations(cls)
        for name in _NOT_PARAMETERS:
            annotations.pop(name, None)
        # A dataclass would silently ignore `k = 20` where a base class declares `k: float = 15`.
        for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
            default = vars(cls).get(field.name, dataclasses.MISSING)
            if default is not dataclasses.MISSING and not isinstance(default, dataclasses.Field):
                annotations.setdefault(field.name, field.type)
                default = tuple(default) if isinstance(default, list) else default
                setattr(cls, field.name, dataclasses.field(default=default, kw_only=field.kw_only))
        cls.__annotations__ = annotations
        dataclasses.dataclass(frozen=True, eq=False)(cls)

    @property
    def parameters(self) -> dict[str, Any]:
        """The values of the parameters, which are the annotated attributes, by name."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


def label(component: Component) -> str:
    """What messages call a component, which needs no name unless it is in a plugin."""
    return component.name or type(component).__name__
