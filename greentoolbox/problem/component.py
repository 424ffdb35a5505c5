"""What operators, kernels and domains share: a name, a description and parameters."""

import dataclasses
from typing import Any, ClassVar, dataclass_transform


@dataclass_transform(frozen_default=True, eq_default=False)
class Component:
    """Every subclass is a frozen dataclass whose annotated fields are its parameters."""

    name: ClassVar[str] = ""
    description: ClassVar[str] = ""
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False)(cls)

    @property
    def parameters(self) -> dict[str, Any]:
        """The values of the parameters, by name."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
