"""The `condrad` command: picks a subcommand, and turns errors into messages and exit statuses.

A subcommand is a module of this package with `add_arguments(parser)` and `main(arguments) -> int`.
Only the one that is asked for is imported.
"""

import argparse
import atexit
import gc
import importlib
import os
import sys
import traceback
import warnings
from collections.abc import Sequence

from condrad.cli.console import abort_other_ranks, say, warn
from condrad.cli.help_texts import OVERVIEW, epilog
from condrad.environment import use_one_thread
from condrad.errors import CondradError, CondradWarning
from condrad.version import __version__

COMMANDS = {
    "new": "list the shipped examples, or write one out",
    "check": "validate a case, and print its scales or its mesh's groups",
    "plan": "forecast what an experiment would give, and recommend its settings",
    "run": "simulate a case",
    "fit": "estimate properties from a thermogram or a logger's file",
    "campaign": "fit many shots together, into properties against temperature",
    "series": "separate conduction and radiation in measurements over temperature",
    "convert": "print a logger's file as a thermogram CSV",
    "material": "list, evaluate or plot conductivity models",
    "study": "run a sweep of cases and map where each method can be trusted",
    "score": "score a table of estimates against a benchmark set",
    "doctor": "check the installation, MPI and its launcher",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    use_one_thread()
    atexit.register(gc.freeze)  # Collecting the libraries' objects at exit would take a sixth of a small run.
    parser = argparse.ArgumentParser(
        prog="condrad",
        description="Simulates and fits measurements of thermal properties, with radiation.",
        epilog=OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"condrad {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, purpose in COMMANDS.items():
            subparser = commands.add_parser(name, help=purpose, description=purpose)
            if words[:1] == [name]:
                command = importlib.import_module(f"condrad.cli.{name}")
                command.add_arguments(subparser)
                subparser.epilog, subparser.formatter_class = epilog(name), parser.formatter_class
        arguments, rest = parser.parse_known_args(words)
        if rest and hasattr(arguments, "words") and not any(word.startswith("-") for word in rest):
            arguments.words += rest  # An option stood between them.
        elif rest:
            parser.error(f"unrecognized arguments: {' '.join(rest)}")
        with warnings.catch_warnings():
            warnings.simplefilter("default", CondradWarning)
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            return int(command.main(arguments))
    except CondradError as error:
        say(f"error: {error}")
        return error.exit_status
    except KeyboardInterrupt:
        say("interrupted")
        abort_other_ranks(130)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except MemoryError:
        print("error: out of memory; make the case smaller, or use more nodes", file=sys.stderr)
        abort_other_ranks(1)
        return 1
    except Exception:
        traceback.print_exc()
        abort_other_ranks(1)
        return 1
