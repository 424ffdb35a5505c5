"""The analyses that are particular to an interval."""
