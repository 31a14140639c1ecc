"""What a program can rely on, as plain data. Run this file to print it for a new release.

python tests/public_surface.py > tests/data/surface-COMMIT.json
"""

import argparse
import dataclasses
import inspect
import json
from pathlib import Path

from npe2 import PluginManifest

import napari_sma as sma
from napari_sma import cli


def surface():
    """Each public name with its arguments, each flag with its settings, and the plugin's keys."""
    found = {}
    for module in (sma, sma.theory, sma.phantoms, sma.plots, sma.export):
        for name in module.__all__:
            found |= _describe(f"{module.__name__}.{name}", getattr(module, name))
    found |= {f"sample {name}": None for name in sma.phantoms.SAMPLES}
    found |= _flags("napari-sma", cli._parser())
    plugin = PluginManifest.from_file(Path(sma.__file__).with_name("napari.yaml")).contributions
    found |= {f"widget {widget.display_name}": None for widget in plugin.widgets}
    return found | {f"sample key {sample.key}": None for sample in plugin.sample_data}


def _describe(name, value):
    if not inspect.isclass(value):
        return {name: _arguments(value) if callable(value) else None}
    if issubclass(value, Exception):
        return {name: None} | {f"{name} is a {base.__name__}": None for base in value.__mro__[1:]}
    found = {name: _arguments(value)}
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    for member in sorted({*dir(value), *(field.name for field in fields)}):
        if member == "__len__" or not member.startswith("_"):
            item = getattr(value, member, None)
            found[f"{name}.{member}"] = _arguments(item) if callable(item) else None
    return found


def _arguments(function):
    """Those that can be given by position, in order, and all with their defaults."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    return {
        "positions": [p.name for p in given if p.kind != p.KEYWORD_ONLY],
        "defaults": {
            p.name: "required" if p.default is p.empty else repr(p.default) for p in given
        },
    }


def _default(parameter):
    return "required" if parameter.default is parameter.empty else repr(parameter.default)


def _flags(command, parser):
    found = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                found |= _flags(f"{command} {name}", subparser)
            continue
        for flag in action.option_strings or [action.dest]:
            settings = f"takes {action.nargs}, required {action.required}, {action.default}"
            found[f"{command} {flag}: {settings}"] = None
            found |= {f"{command} {flag} {choice}": None for choice in action.choices or ()}
    return found


def breaks(released, today):
    """Why a program that was written against `released` could fail on `today`."""
    found = [f"{name} is gone" for name in released if name not in today]
    for name, old in released.items():
        if old is None or name not in today:
            continue
        new = today[name] or {"positions": [], "defaults": {}}
        if new["positions"][: len(old["positions"])] != old["positions"]:
            found.append(f"{name} takes {new['positions']}, not {old['positions']}")
        for argument, default in old["defaults"].items():
            now = new["defaults"].get(argument, "gone")
            if now == "gone" or default not in ("required", now):
                found.append(f"{name}: {argument} was {default}, and is {now}")
        added = new["defaults"].keys() - old["defaults"].keys()
        found += [f"{name} requires {a}" for a in added if new["defaults"][a] == "required"]
    return found


if __name__ == "__main__":
    entries = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{\n" + ",\n".join(entries) + "\n}")
