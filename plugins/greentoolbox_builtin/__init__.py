"""The built-in operators, covariance kernels and domains."""
