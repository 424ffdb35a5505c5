"""The operators on an interval. `sampling` holds the forcing and points that each one asks for."""

from greentoolbox_builtin.ode import classical, constrained, layers, nonlinear, quantum

# Every class with a name of its own; the others are their bases.
OPERATORS = [
    cls
    for module in (classical, constrained, layers, nonlinear, quantum)
    for cls in vars(module).values()
    if isinstance(cls, type) and "name" in vars(cls)
]
