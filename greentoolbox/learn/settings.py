"""What a user can ask of training."""

from dataclasses import dataclass

from greentoolbox.arrays import whole_number
from greentoolbox.errors import InputError

PRESETS = ("fast", "default", "accurate", "paper")
ACTIVATIONS = ("rational", "relu", "tanh")
QUADRATURES = ("trapezoidal", "monte-carlo")
_MOST_WEIGHTS = 9000  # JᵀJ then takes 650 MB, and a step several seconds


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options that decide the result. `None` leaves a choice to the preset."""

    preset: str = "default"
    seed: int = 0
    activation: str | None = None
    width: int | None = None
    depth: int | None = None
    symmetric: bool = False
    quadrature: str | None = None
    steps: int | None = None
    form: str = "auto"

    def __post_init__(self) -> None:
        for name, choices in [
            ("preset", PRESETS),
            ("activation", (*ACTIVATIONS, None)),
            ("quadrature", (*QUADRATURES, None)),
            ("symmetric", (False, True)),
        ]:
            if getattr(self, name) not in choices:
                listed = ", ".join(str(choice) for choice in choices if choice is not None)
                raise InputError(f"{name} is {getattr(self, name)!r}. Choose from {listed}.")
        for name, least in [("seed", 0), ("width", 1), ("depth", 1), ("steps", 1)]:
            if (value := getattr(self, name)) is not None or name == "seed":
                object.__setattr__(self, name, whole_number(value, name, least))
        if self.quadrature and self.preset != "paper":
            raise InputError(
                "quadrature chooses the weights of the paper's loss; the other presets integrate "
                "with their own rule. Use it with the paper preset, or leave it out."
            )
        if self.form not in ("auto", "network") and self.network_options:
            raise InputError(
                f"{self.network_options[0]} describes a network of x and y, which the {self.form} "
                "form does not have. Leave it out, or use the network form."
            )
        width, depth = self.width or 16, self.depth or 3
        if self.preset != "paper" and (depth - 1) * width**2 + 12 * width > _MOST_WEIGHTS:
            raise InputError(
                f"A network of {depth} × {width} has too many weights for Levenberg–Marquardt, "
                f"which allows about {_MOST_WEIGHTS:,}. Choose a smaller one, or the paper preset."
            )

    @property
    def network_options(self) -> list[str]:
        """Those given that ask for the network form."""
        given = [k for k in ("activation", "width", "depth", "symmetric") if getattr(self, k)]
        return given + ["The paper preset"] * (self.preset == "paper")
