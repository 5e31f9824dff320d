"""Builds the command line from the modules in `commands`, and the functions of `shop`.

Each module has a function `command`, and gives it its name. A parameter whose type is a dataclass
from `options` stands for all of that class's fields, so shared options are declared once.
"""

import dataclasses
import inspect
import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer

from pws.cli import commands, shop

_FIRST = ("demo", "serve", "init", "run", "plan", "simulate", "today", "fit", "backtest")


def build_app() -> typer.Typer:
    """The whole command line."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(found, key=lambda name: [*_FIRST, name].index(name)):
        app.command(name)(_flattened(import_module(f"{commands.__name__}.{name}").command))
    for command in shop.COMMANDS:
        app.command(command.__name__.replace("_", "-"))(_flattened(command))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        try:
            print("pws", metadata.version("pws-inventory"))
        except metadata.PackageNotFoundError:
            print("pws (not installed, so of unknown version)")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Multi-echelon inventory planning: how much to buy and where to put it. Try: pws demo"""


def _flattened(command: Callable[..., None]) -> Callable[..., None]:
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation
        for name, p in parameters.items()
        if dataclasses.is_dataclass(p.annotation)
    }
    flat = [p for name, p in parameters.items() if name not in groups]
    flat += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
        command(**values)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    vars(run)["__signature__"] = inspect.Signature(keywords)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    run.__doc__ = command.__doc__
    return run
