"""What a program can rely on, as plain data. Run this file at a release to record it."""

import dataclasses
import inspect
import json
from functools import cached_property

import typer

import gcsplan
from gcsplan.cli.commands import COMMANDS, application
from gcsplan.cli.output import EXIT_CODES


def parameters(function):
    """Each parameter's name, kind and default. An empty list for what has no signature."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in found
    ]


def members(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    found = {field.name: [] for field in fields}
    for name in dir(cls):
        value = inspect.getattr_static(cls, name)
        if isinstance(value, property | cached_property):
            found[name] = []
        elif inspect.isfunction(getattr(value, "__func__", value)):
            found[name] = parameters(getattr(cls, name))
    return {name: each for name, each in found.items() if name[0] != "_" or name == "__call__"}


def interface():
    calls, bases = {}, {}
    for name in [*gcsplan.__all__, "compile"]:
        value = getattr(gcsplan, name)
        calls[name] = parameters(value)
        if inspect.isclass(value):
            calls |= {f"{name}.{key}": each for key, each in members(value).items()}
            names = [base.__name__ for base in value.__mro__[1:-1]]
            bases[name] = [base for base in names if base in (*gcsplan.__all__, "ValueError")]
    commands = typer.main.get_command(application(COMMANDS)).commands
    flags = {
        f"{name} {flag if each.param_type_name == 'option' else place}": [
            each.required,
            None if each.default is None else str(each.default),
        ]
        for name, command in commands.items()
        for place, each in enumerate(command.params)
        for flag in each.opts
    }
    return {"calls": calls, "bases": bases, "flags": flags, "exit codes": EXIT_CODES}


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(each)}" for key, each in entries.items())
        for part, entries in interface().items()
    )
    print("{" + "\n},\n".join(parts) + "\n}}")
