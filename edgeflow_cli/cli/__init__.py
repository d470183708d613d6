"""The `edgeflow` command. Modules here import nothing heavy until a command runs."""

import atexit
import gc
import os
import signal
import sys
import threading
import warnings
from typing import Any

import click

from edgeflow_cli import __version__, progress
from edgeflow_cli.cli import options, terminal
from edgeflow_cli.cli.examples import examples
from edgeflow_cli.cli.experiments import draws, snapshot, spectrum, synth
from edgeflow_cli.cli.fetch import fetch
from edgeflow_cli.cli.fx import fx
from edgeflow_cli.cli.network_jobs import decompose, evaluate, infer, place
from edgeflow_cli.cli.paper import plot, reproduce, verify
from edgeflow_cli.cli.sweeps import active, ssl
from edgeflow_cli.errors import EdgeflowError, EdgeflowWarning, InputError


class _Commands(click.Group):
    """Turns the library's errors and warnings into one message each, and an exit status."""

    def invoke(self, ctx: click.Context) -> Any:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as for Ctrl-C
        try:
            with warnings.catch_warnings(), progress.listening(terminal.progress_bar):
                warnings.simplefilter("default", EdgeflowWarning)
                warnings.showwarning = terminal.show_warning
                return super().invoke(ctx)
        except EdgeflowError as error:
            message, status = str(error), 2 if isinstance(error, InputError) else 1
        except KeyboardInterrupt:
            message, status = "interrupted. No file was left half-written.", 1
        except MemoryError:
            message, status = "out of memory. Use a smaller network or --method flowssl.", 1
        except BrokenPipeError:  # the reader has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except OSError as error:
            place = error.filename or "the output"
            message, status = f"{place}: {error.strerror}. Check the path and the free space.", 1
        click.echo(f"Error: {terminal.printable(message)}", err=True)
        raise click.exceptions.Exit(status)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[
        infer,
        evaluate,
        place,
        decompose,
        fx,
        examples,
        fetch,
        ssl,
        active,
        synth,
        spectrum,
        snapshot,
        draws,
        plot,
        verify,
        reproduce,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=options.example("examples", "infer data/examples/town.csv", "ssl --config chicago"),
)
@click.version_option(__version__, prog_name="edgeflow")
def main() -> None:
    """Fill in unmeasured flows on a network, and choose where to measure next."""
    # Searching the libraries' many objects for garbage took a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
