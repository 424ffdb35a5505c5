"""`run` and `fit`: from an operator or a dataset to a model, its errors and its report."""
