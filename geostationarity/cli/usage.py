"""How a command presents itself: its help in sections with examples, and its refusals."""

from collections.abc import Callable
from copy import copy
from typing import Any

import click

from geostationarity.cli import flags
from geostationarity.core.remedies import setting

_OWN = "Options"
_SECTIONS = {
    "Time and depth": flags.AXIS,
    "The model": flags.MODEL,
    "Reading the input": flags.READING,
    "Running": flags.RUNNING,
}


class Subcommand(click.Command):
    allow_extra_args = True  # so that `parse_args` can give the likely cause

    def __init__(self, *args: Any, examples: tuple[str, ...], **settings: Any) -> None:
        super().__init__(*args, **settings)
        self.examples = examples

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        self._refuse_repeats(ctx, args)
        if extra := super().parse_args(ctx, args):
            ctx.fail(
                f"Did not expect {extra[0]!r}. Put each value after its option, as in "
                f"{setting('column', 'zinc')}, and a name with spaces in double quotes."
            )
        return extra

    def _refuse_repeats(self, ctx: click.Context, args: list[str]) -> None:
        """Click would keep the last value of a repeated option, and drop the others in silence."""
        copies = [copy(flag) for flag in self.params]
        options = [flag for flag in copies if isinstance(flag, click.Option)]
        single = [flag for flag in options if not (flag.multiple or flag.is_flag)]
        for flag in single:
            flag.multiple = True
        given = click.Command(None, params=copies).make_parser(ctx).parse_args(list(args))[0]
        for flag in single:
            values = given.get(str(flag.name))
            if isinstance(values, list) and len(set(values)) > 1:
                words = [repr(each if flag.nargs == 1 else " ".join(each)) for each in values]
                ctx.fail(
                    f"{max(flag.opts, key=len)} takes one value, but was given "
                    f"{' and '.join(words)}. Keep one, and run the command again for each other."
                )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples" if len(self.examples) > 1 else "Example"):
            for example in self.examples:
                formatter.write(f"  geostationarity {self.name} {example}\n")
        headings = {name: heading for heading, names in _SECTIONS.items() for name in names}
        sections: dict[str, list[tuple[str, str]]] = {each: [] for each in (_OWN, *_SECTIONS)}
        for flag in self.get_params(ctx):
            if isinstance(flag, click.Option) and (record := flag.get_help_record(ctx)):
                sections[headings.get(str(flag.name), _OWN)].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def command(*examples: str) -> Callable[[Callable[..., None]], Subcommand]:
    """``examples`` are the words that follow the command's name."""
    return click.command(cls=Subcommand, examples=examples)
