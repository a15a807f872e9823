"""The gr-pace command."""

import argparse
import errno
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import _native
from ..diagnosis import BUILD
from . import bench, compare, doctor, dvbt, estimate, link, loopback, paper, rx, tx
from .interrupts import abort, on_interrupt
from .report import to_json
from .standard_output import StandardOutput, check_streams, write_text

# Each has a docstring, `add_arguments(parser)`, `run(options) -> report` and `describe(report)`.
_COMMANDS = {
    "loopback": loopback,
    "paper": paper,
    "compare": compare,
    "link": link,
    "dvbt": dvbt,
    "estimate": estimate,
    "tx": tx,
    "rx": rx,
    "bench": bench,
    "doctor": doctor,
}
_REMEDIES = {
    errno.EFBIG: "; use a disk that takes larger files (FAT32 stops at 4 GiB), or raise ulimit -f",
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "; make room, or use another disk"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")

    def _print_message(self, message: str, file: Any = None) -> None:
        """argparse would hide that --help or --version could not be written."""
        if file is sys.__stdout__:
            write_text(message)
        else:
            super()._print_message(message, file)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="gr-pace", description="Pilot-aided OFDM channel estimation.")
    parser.add_argument("--version", action="version", version=f"gr-pace {BUILD['version']}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        # An abbreviation that works today could be broken by tomorrow's option.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"gr-pace: warning: {message}", file=sys.stderr)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}{_REMEDIES.get(error.errno or 0, '')}"
    return str(error)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit status."""
    name = "gr-pace"
    try:
        check_streams()
        options = _parser().parse_args(arguments)
        name = f"gr-pace {options.command}"
        return _run(options)
    except (ValueError, OSError) as error:
        print(f"{name}: {_cause(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _run(options: argparse.Namespace) -> int:
    command = _COMMANDS[options.command]
    options.standard_output = output = StandardOutput()
    # Stock blocks log every bad header and every buffer that they round up.
    _native.log_errors_only()
    with on_interrupt(abort), warnings.catch_warnings(), output:
        warnings.showwarning = _show_warning
        report = command.run(options)
    output.print_result(to_json(report) if options.json else command.describe(report))
    return 0 if report.get("ok", True) else 1
