"""The entry point. Commands import what they need when they run, so that each starts fast."""

import io
import logging
import os
import signal
import sys

import typer

from ..configs.errors import InputError
from . import analyze, control, demo, files, live, observe, run, scoring, training
from .endings import on_ending

app = typer.Typer(
    help="A closed-loop neural decoder. Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    files.simulate,
    files.inspect,
    files.init,
    training.features,
    training.train,
    scoring.score,
    live.replay,
    run.run,
    live.streams,
    observe.monitor,
    observe.listen,
    control.ctl,
    control.keys,
):
    app.command()(command)
app.add_typer(analyze.app, name="analyze")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A channel's name may hold letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    notices = logging.getLogger("primed")
    notices.addHandler(logging.StreamHandler(sys.stderr))
    notices.setLevel(logging.INFO)
    notices.propagate = False
    # KeyboardInterrupt unwinds the command, which clears half-written outputs and child processes away.
    on_ending(signal.default_int_handler)
    try:
        app(prog_name="primed")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
