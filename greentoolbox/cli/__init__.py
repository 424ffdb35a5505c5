"""The `greentoolbox` command."""

from greentoolbox.cli.main import main

__all__ = ["main"]
