"""What a trainer hands back."""

from dataclasses import dataclass

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Rule
from greentoolbox.forms.network.kernel import HomogeneousNetwork, KernelNetwork


@dataclass(frozen=True, eq=False)
class Outcome:
    """The networks are in the user's units, and the rest in the task's working units."""

    kernel: KernelNetwork
    homogeneous: HomogeneousNetwork
    homogeneous_noise: float
    rule: Rule | None
    """The kernel's quadrature at the task's sensors, if the trainer has it."""
    perturbations: Array
    """(count, weights): changes of the kernel's weights that the data would not notice."""
    misfit: float
    """The part of the kernel's relative error that the fitted pairs show."""
    rivals: tuple[KernelNetwork, ...] = ()
    """Other networks that explain the data nearly as well."""
    noisy: bool = False
    """Whether the residual was taken for noise."""
