"""`--customise FILE.py`: the one place where a user's file runs as code, and only because a flag names it."""

import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.text import read_text


@dataclass(frozen=True)
class Customisation:
    """A user's `customise` function. It holds the file's text, so that remote workers need no copy."""

    path: str
    source: str

    @classmethod
    def read(cls, path: Path) -> "Customisation":
        return cls(str(path.resolve()), read_text(path)[0])

    def __call__(self, model: Any) -> None:
        namespace: dict[str, Any] = {"__name__": "__customise__", "__file__": self.path}
        try:
            exec(compile(self.source, self.path, "exec", dont_inherit=True), namespace)
            function = namespace.get("customise", namespace.get("customize"))
            if function is not None:
                function(model)
        except Exception as error:
            lines = [
                frame.lineno
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename == self.path
            ]
            where = f"{self.path}, line {lines[-1]}" if lines else self.path
            raise InputError(f"{where}: {type(error).__name__}: {error}. Correct the file.") from error
        if function is None:
            raise InputError(f"{self.path}: it has no `def customise(model):`. Put your edits in one.")
