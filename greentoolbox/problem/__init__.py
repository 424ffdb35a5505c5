"""What a plugin provides: operators, covariance kernels and domains."""
