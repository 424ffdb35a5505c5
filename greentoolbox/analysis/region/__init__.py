"""The analyses that are particular to two and three dimensions."""
