"""Errors that the user can mend. The command line prints their message, without a traceback."""


class InputError(ValueError):
    """A wrong plant file, history file or argument."""


class PlantError(InputError):
    """A plant file that cannot be used. `problems` has one line for each mistake."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class StoreError(RuntimeError):
    """The data directory is in use, full, damaged or from a newer release."""


class DamageError(StoreError):
    """Part of the store cannot be read."""
