"""Solvers that plugins build on: `spectral` on intervals and `fem` on meshes."""
