"""The operators on an interval. `sampling` holds the forcing and points that each one asks for."""

from greentoolbox_builtin.ode import classical, constrained, layers, nonlinear, quantum

OPERATORS = (
    *classical.OPERATORS,
    *constrained.OPERATORS,
    *layers.OPERATORS,
    *nonlinear.OPERATORS,
    *quantum.OPERATORS,
)
