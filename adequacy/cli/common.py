"""What all commands share: their common flags, and how they end."""

import io
import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adequacy.cli.out_folder import OutFolder
from adequacy.model.errors import AdequacyWarning, InputError
from adequacy.report.terminal import paragraph, printable
from adequacy.report.warning_groups import grouped_warnings
from adequacy.results.saving_watch import before_saving

if TYPE_CHECKING:
    from adequacy.results.result import Result

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A bundled case, a case folder or a network file.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the summary.")]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Save the result, its tables and its report.")
]
ResumeFlag = Annotated[bool, typer.Option("--resume", help="Continue from the checkpoint in --out.")]
SchedulerOption = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")]

_BAD_INPUT, _INTERRUPTED = 2, 130
_NO_RESULT = "The study did not finish, so there is no result."


@contextmanager
def clean_exits(
    after_interruption: str | Callable[[], str] = _NO_RESULT, after_error: Callable[[], str] = str
) -> Iterator[None]:
    """Print warnings, bad input and Ctrl-C as plain messages, with no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names on a legacy console
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AdequacyWarning)
            for category in (DeprecationWarning, FutureWarning):
                warnings.simplefilter("ignore", category)
            warnings.showwarning = _show_warning
            yield
    except InputError as error:
        print("Error:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        if advice := after_error():
            print(advice, file=sys.stderr)
        raise typer.Exit(_BAD_INPUT) from None
    except KeyboardInterrupt:
        state = after_interruption if isinstance(after_interruption, str) else after_interruption()
        print("Interrupted.", state, file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None


def run_study(
    study: Callable[[], "Result"],
    summary: Callable[[Any], str],
    as_json: bool,
    out: Path | None,
    groups_warnings: bool = False,
) -> None:
    """`groups_warnings` is for a study of several cases, which repeats its warnings for each."""

    def saved() -> "Result":
        result = _holding_warnings(study) if groups_warnings else study()
        if out is not None:
            result.save(out)
        return result

    run_resumable_study(saved, summary, as_json, out, False, groups_warnings)


def run_resumable_study(
    study: Callable[[], "Result"],
    summary: Callable[[Any], str],
    as_json: bool,
    out: Path | None,
    resume: bool,
    groups_warnings: bool = False,
) -> None:
    """For a study that is given `out` itself, to keep its checkpoints and its result there."""
    folder = None if out is None else OutFolder(out, is_resumed=resume)
    printer = _Printer(summary, as_json, groups_warnings)

    def after_interruption() -> str:
        if folder and folder.has_new_result:
            return folder.saved_advice
        state = "The study finished, but its result is not saved." if printer.has_result else _NO_RESULT
        return f"{state} {folder.resume_advice if folder else ''}".strip()

    def after_error() -> str:
        """A checkpoint that was there before may be what the error is about."""
        return folder.resume_advice if folder and folder.has_new_checkpoint and not printer.has_result else ""

    with clean_exits(after_interruption, after_error):
        if folder:
            folder.check()
        # Neither a closed pipe nor a full disk may cost the user both copies.
        with before_saving(printer.show):
            printer.show(study())
        if out is not None:
            print(f"Saved in {out}", file=sys.stderr)
        if printer.failure:
            raise printer.failure


class _Printer:
    """Prints a result once. A failure to print waits until the result is saved."""

    def __init__(self, summary: Callable[[Any], str], as_json: bool, groups_warnings: bool) -> None:
        self._summary, self._as_json, self._groups_warnings = summary, as_json, groups_warnings
        self.has_result = False
        self.failure: BaseException | None = None

    def show(self, result: "Result") -> None:
        if self.has_result:
            return
        self.has_result = True
        try:
            text = (
                json.dumps(result.to_dict(), allow_nan=False, indent=1)
                if self._as_json
                else self._summary(result)
            )
            print(text, flush=True)
        except (Exception, KeyboardInterrupt) as error:
            self.failure = error
        # Above the tables of several cases, they would scroll out of sight.
        if self._groups_warnings:
            _show_grouped_warnings(result)


def _holding_warnings(study: Callable[[], "Result"]) -> "Result":
    """Shows only the warnings that the result does not hold."""
    result = None
    try:
        with warnings.catch_warnings(record=True) as caught:
            result = study()
    finally:
        for message in (str(each.message) for each in caught):
            if result is None or message not in result.warnings:
                _show_warning(message)
    return result


def _show_grouped_warnings(result: "Result") -> None:
    leading, others = grouped_warnings(result)
    for message in leading:
        _show_warning(message)
    if others:
        print(
            f"The report (--out) and --json list {len(others)} more warning{'s' * (len(others) > 1)}.",
            file=sys.stderr,
        )


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(paragraph(str(message), "Warning: "), file=sys.stderr)
