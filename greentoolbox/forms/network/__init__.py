"""G as fixed singular factors times a rational network of x and y."""
