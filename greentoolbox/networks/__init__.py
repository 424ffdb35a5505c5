"""Rational networks: their values in NumPy, and their derivatives in TensorFlow."""
