"""The command group, which turns errors into messages and exit statuses."""

import atexit
import gc
import os
import signal
import threading
import warnings
from importlib import import_module
from typing import Any

import click

from greentoolbox import __version__
from greentoolbox.cli.console import spelled_out
from greentoolbox.cli.display import warn
from greentoolbox.errors import GreenToolboxError, TrainingError
from greentoolbox.networks import owner

_COMMANDS = {
    "list": "listing:command",
    "run": "train:run",
    "generate": "generate:command",
    "check": "check:command",
    "fit": "train:fit",
    "solve": "solve:command",
    "inspect": "inspect:command",
    "export": "export:command",
    "study": "study:command",
    "new-plugin": "new_plugin:command",
}


class _Commands(click.Group):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Called with no arguments to parse, it is the program, and not part of another."""
        if not arguments and "args" not in options:
            owner.take_process()
            # On newer processors oneDNN announces itself at any log level, and it saves little.
            os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
            # Without these, Python spends seconds sweeping TensorFlow's objects for garbage.
            gc.set_threshold(100_000)
            atexit.register(gc.freeze)
        return super().__call__(*arguments, **options)

    def main(self, *arguments: Any, **options: Any) -> Any:
        with spelled_out():
            return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, attribute = _COMMANDS[cmd_name].split(":")
        return getattr(import_module(f"greentoolbox.cli.{module}"), attribute)

    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            ctx.call_on_close(lambda: signal.signal(signal.SIGTERM, before))
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: warn(str(message))
                return super().invoke(ctx)
        except GreenToolboxError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(1 if isinstance(error, TrainingError) else 2)
        except MemoryError:
            click.echo("Error: Out of memory. Use fewer points or pairs.", err=True)
            ctx.exit(1)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="greentoolbox")
def main() -> None:
    """Learn Green's functions from pairs of forcing and response.

    The Green's function, or kernel, G(x, y) is the response at x to a unit force at y. Use `run` to
    try a built-in equation, and `fit` for your own data. `greentoolbox COMMAND --help` explains a
    command.

    Results go to standard output, and progress and warnings to standard error. The exit status is 0
    on success, 1 if training failed or missed --max-error, 2 for bad input, and 130 after Ctrl-C.

    Examples:

    \b
        greentoolbox run poisson-disk
        greentoolbox inspect runs/poisson-disk
    """
