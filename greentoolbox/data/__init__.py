"""Datasets: generating, reading and writing them."""
