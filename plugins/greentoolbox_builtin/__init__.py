"""The built-in operators, covariance kernels and domains."""

import greentoolbox as gt
from greentoolbox_builtin import domains, evolution, fractional, kernels, ode, pde


@gt.hookimpl
def greentoolbox_operators() -> tuple[type[gt.Operator], ...]:
    return (*ode.OPERATORS, fractional.FractionalLaplacian, *evolution.OPERATORS, *pde.OPERATORS)


@gt.hookimpl
def greentoolbox_kernels() -> tuple[type[gt.Kernel], ...]:
    return kernels.KERNELS


@gt.hookimpl
def greentoolbox_domains() -> tuple[type[gt.Domain], ...]:
    return tuple(domains.DOMAINS)
