"""The learned Green's function, in NumPy: evaluate, solve, save and load."""
