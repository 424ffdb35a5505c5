"""Meshes, intervals and regions: locating points, quadrature, interpolation."""
