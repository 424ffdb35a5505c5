"""The ways of writing G, one package each."""
