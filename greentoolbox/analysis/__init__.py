"""What a learned Green's function says about the system behind it."""
