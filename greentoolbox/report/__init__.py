"""A run's figures and its HTML page."""

from greentoolbox.report.write import write_report

__all__ = ["write_report"]
