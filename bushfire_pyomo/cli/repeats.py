"""A flag that takes one value, and is given twice."""

import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand

INPUTS = ("FILE", "FILE.py", "FOLDER")


class NoSilentRepeats(TyperCommand):
    """A command that refuses a file flag given twice, and notes any other repeated flag."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, order = self.make_parser(ctx).parse_args(list(args))
        for flag, count in Counter(order).items():
            if count > 1 and not flag.multiple and not getattr(flag, "is_flag", False):
                given = f"{flag.opts[0]} is given {count} times"
                if flag.metavar in INPUTS:
                    print(f"Error: {given}, and takes one. Join them, or keep one.", file=sys.stderr)
                    ctx.exit(2)
                print(
                    f"Note: {given}, and only the last is used: {values[flag.name or '']}.", file=sys.stderr
                )
        return super().parse_args(ctx, args)
