"""Options that several commands take alike."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

Command = Callable[..., None]


def with_options(command: Command, gathered_in: str, options: Mapping[str, Any]) -> Command:
    """Adds text `options`, each a `typer.Option`. Those given reach the command in its parameter `gathered_in`."""

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        given = {name: value for name in options if (value := arguments.pop(name)) is not None}
        command(**arguments, **{gathered_in: given})

    parameters = [own for own in inspect.signature(command).parameters.values() if own.name != gathered_in]
    for name, option in options.items():
        annotation = Annotated[str | None, option]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathering
