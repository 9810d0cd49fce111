"""All that a program may rely on, a line each. `python tests/public_names.py` pins what is new."""

import ast
import importlib
import inspect
import re
import textwrap
from pathlib import Path

import typer

PINS = Path(__file__).parent / "data" / "public.txt"
PACKAGES = ["markets", "agents", "scenarios", "sim"]
OF_PYDANTIC = {"model_config", "model_post_init", "model_fields", "model_computed_fields"}


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("nashgrid")


def signature_lines(name, function):
    """Each argument with its place, and its default if it has one."""
    if not is_ours(function):
        return
    named = inspect.signature(function).parameters.values()
    named = [p for p in named if not p.name.startswith("_") and p.name not in ("self", "cls")]
    for place, parameter in enumerate(named):
        by_position = parameter.kind == parameter.POSITIONAL_OR_KEYWORD
        yield f"{name}({place}: {parameter.name})" if by_position else f"{name}({parameter.name})"
        if isinstance(parameter.default, int | float | str | tuple | None):
            yield f"{name}({parameter.name}={parameter.default!r})"
    required = sum(p.default is p.empty and "VAR" not in p.kind.name for p in named)
    yield f"{name} needs {required}"


def attributes_set_on_self(cls):
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    except OSError:
        return set()
    stores = (
        n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)
    )
    return {node.attr for node in stores if getattr(node.value, "id", None) == "self"}


def class_lines(name, cls):
    if issubclass(cls, tuple):
        yield f"{name} is a tuple of {', '.join(cls._fields)}"
    for base in filter(is_ours, cls.__mro__):
        members = {*vars(base), *inspect.get_annotations(base), *attributes_set_on_self(base)}
        for member in members - OF_PYDANTIC:
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isfunction(found := getattr(cls, member, None)) or inspect.ismethod(
                    found
                ):
                    yield from signature_lines(f"{name}.{member}", found)


def public_lines():
    """What the four packages export, each member of that with no underscore, and each flag."""
    for package in PACKAGES:
        module = importlib.import_module(f"nashgrid.{package}")
        for name in module.__all__:
            thing, label = getattr(module, name), f"{package}.{name}"
            yield label
            if inspect.isclass(thing) and is_ours(thing):
                yield from class_lines(label, thing)
                if is_ours(thing.__init__) or issubclass(thing, tuple):
                    yield from signature_lines(label, thing)
            elif inspect.isfunction(thing):
                yield from signature_lines(label, thing)
    for name, command in typer.main.get_command(
        importlib.import_module("nashgrid.sim.cli").app
    ).commands.items():
        yield from (
            f"nashgrid {name} {flag}" for p in command.params for flag in p.opts + p.secondary_opts
        )


def broken(pinned, now):
    """The pinned lines that no longer hold. A call may come to need fewer arguments, and no more."""
    needs = {
        match[1]: int(match[2])
        for line in now
        if (match := re.fullmatch(r"(.*) needs (\d+)", line))
    }
    for line in sorted(set(pinned) - set(now)):
        match = re.fullmatch(r"(.*) needs (\d+)", line)
        if not (match and needs.get(match[1], 0) <= int(match[2])):
            yield line


if __name__ == "__main__":
    PINS.write_text("\n".join(sorted({*PINS.read_text().splitlines(), *public_lines()})) + "\n")
