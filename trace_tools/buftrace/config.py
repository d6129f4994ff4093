"""buftrace.toml and [tool.buftrace], with the flags laid over them. A stored format; see docs/configuration.md."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import filter as matching
from pathlib import Path
from typing import Any

from ti_buf.core.rules import RULES, Severity

from .errors import BuftraceError, quoted
from .files import read_small
from .policy import INTENT_RULES, Pattern, Policy
from .settings import Options, Settings, choose, parse_chips, parse_pins, resolve
from .toml_file import blaming, listed, load_toml, parse_volts, typed

NAME = "buftrace.toml"
FAIL_ON = (*(level.value for level in Severity), "never")

# Narrowing the rules must not let a run pass on the wrong wires, or switch --expect off.
_ALWAYS_SELECTED = frozenset({"no-buf-traffic", *INTENT_RULES})
_OTHER_NAMES = {"supply": "vs", "channels": "scl and sda", "severity": "levels", "rules": "select"}


def _rules(value: Any) -> frozenset[str]:
    rules: set[str] = set()
    for word in filter(None, (word.strip() for entry in listed(value, str) for word in entry.split(","))):
        glob = "*" if word.lower() == "all" else word.lower()
        rules.update(matching(RULES, glob) or [choose(word, RULES, "rule")])
    return frozenset(rules)


def _selection(value: Any) -> frozenset[str]:
    if rules := _rules(value):
        return rules
    raise BuftraceError('no rule is selected, so anything would pass; name some, or "all"')


def _levels(value: Any) -> dict[str, Severity]:
    return {
        rule: Severity(choose(typed(level, str), list(Severity), "level"))
        for names, level in typed(value, dict).items()
        for rule in _rules(names)
    }


def _chip(value: Any) -> list[str]:
    if isinstance(value, dict):
        return [f"{address}={typed(part, str)}" for address, part in value.items()]
    return listed(value, str)


def _expect(value: Any, base: Path) -> tuple[tuple[Pattern, str], ...]:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    by_glob = value if isinstance(value, dict) else {"*": value}
    return tuple(
        (Pattern(glob, base), str(base / file))
        for glob, files in by_glob.items()
        for file in listed(files, str)
    )


# Each key's check. Paths and globs start at the second argument.
_KEYS: dict[str, Callable[[Any, Path], Any]] = {
    "chip": lambda value, _: _chip(value),
    "address": lambda value, _: listed(value, int, str),
    "pins": lambda value, _: {pin: typed(to, str, int, bool) for pin, to in typed(value, dict).items()},
    "vs": lambda value, _: parse_volts(typed(value, float, str)),
    "blank": lambda value, _: typed(value, bool),
    "initial-state": lambda value, base: str(base / typed(value, str)),
    "eeprom": lambda value, base: str(base / typed(value, str)),
    "input-format": lambda value, _: typed(value, str),
    "scl": lambda value, _: str(typed(value, str, int)),
    "sda": lambda value, _: str(typed(value, str, int)),
    "samplerate": lambda value, _: typed(value, str, float),
    "unitsize": lambda value, _: typed(value, int),
    "threshold": lambda value, _: typed(value, float),
    "bus": lambda value, _: str(typed(value, str, int)),
    "address-bits": lambda value, _: int(choose(str(value), ("7", "8"), "address width")),
    "radix": lambda value, _: choose(typed(value, str), ("hex", "decimal", "binary", "ascii"), "radix"),
    "glitch": lambda value, _: typed(value, str, int),
    "select": lambda value, _: _selection(value),
    "ignore": lambda value, _: _rules(value),
    "levels": lambda value, _: _levels(value),
    "per-file-ignores": lambda value, base: tuple(
        (Pattern(glob, base), _rules(rules)) for glob, rules in typed(value, dict).items()
    ),
    "fail-on": lambda value, _: choose(typed(value, str), FAIL_ON, "level"),
    "require": lambda value, _: _rules(value),
    "expect": _expect,
    "tolerance": lambda value, _: parse_volts(typed(value, float, str)),
    "exclude": lambda value, base: tuple(Pattern(glob, base) for glob in listed(value, str)),
}


@dataclass(frozen=True)
class Config:
    path: Path | None = None
    values: Mapping[str, Any] = field(default_factory=dict)  # checked, and named as in the API


def _key(word: str) -> str:
    if word in _OTHER_NAMES:
        raise BuftraceError(f"{quoted(word)} is no key; did you mean {_OTHER_NAMES[word]}?")
    if word in ("board", "policy", "buftrace"):
        raise BuftraceError(f"there is no [{word}] table; put its keys at the top")
    return choose(word, _KEYS, "key")


def _options(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in Options.__annotations__}


def _own_table(document: dict[str, Any]) -> object:
    tools = document.get("tool")
    return tools.get("buftrace") if isinstance(tools, dict) else None


def _config(path: Path, table: object) -> Config:
    values = {}
    with blaming(path):
        for word, value in typed(table, dict).items():
            name = (key := _key(word)).replace("-", "_")
            with blaming(key):
                _refuse_strays(key, value)
                values[name] = _KEYS[key](value, path.parent)
                if name not in ("initial_state", "eeprom"):  # a flag may yet replace a file that is missing
                    resolve(**_options({name: values[name]}))
        if values.get("blank") and values.get("initial_state"):
            raise BuftraceError("blank and initial-state contradict each other; keep one of them")
    return Config(path, values)


def _refuse_strays(table: str, value: object) -> None:
    """In TOML a key belongs to the last heading above it, where it would be taken for a glob."""
    for word in value if isinstance(value, dict) else ():
        if word in _KEYS:
            raise BuftraceError(f"{word} stands under [{table}]; move it above the first heading")


def load_config(file: str | os.PathLike[str]) -> Config:
    path, document = Path(file), load_toml(file)
    table = _own_table(document)
    if table is None and path.name == "pyproject.toml":
        raise BuftraceError(f"{path}: it has no [tool.buftrace] table; add one, or name another file")
    return _config(path, document if table is None else table)


def find_config(folder: Path) -> Config:
    """The nearest one, from this folder up."""
    for each in (folder, *folder.parents):
        own, project = each / NAME, each / "pyproject.toml"
        if os.path.isfile(own):
            return load_config(_short(own))
        if os.path.isfile(project) and os.access(project, os.R_OK) and b"buftrace" in read_small(project):
            table = _own_table(load_toml(_short(project)))
            if table is not None:
                return _config(_short(project), table)
    return Config()


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _chips(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A part that is given replaces the stored ones, or that at its address; addresses replace addresses."""
    part, chips = parse_chips({"chip": stored.get("chip"), "address": stored.get("address")})
    new_part, new_chips = parse_chips({"chip": given.get("chip"), "address": given.get("address")})
    kept: Iterable[int] = new_chips if "address" in given else {**chips, **new_chips}
    parts = {at: new_chips.get(at) or new_part or chips.get(at) for at in kept}
    anywhere = new_part or part
    named = [f"{at:#x}={each.name}" for at, each in parts.items() if each]
    return {"address": list(parts), "chip": [anywhere.name, *named] if anywhere else named}


def _policy(stored: Mapping[str, Any], given: Mapping[str, Any]) -> Policy:
    none: frozenset[str] = frozenset()
    both = {**stored, **given}
    required = stored.get("require", none) | given.get("require", none)
    selected = both.get("select", frozenset(RULES)) | _ALWAYS_SELECTED
    selected |= given.get("require", none) if "select" in given else required
    # What a flag asks for is reported, whatever the file ignores.
    asked = given.get("select", none) | given.get("require", none)
    file_ignores = tuple((pattern, rules - asked) for pattern, rules in stored.get("per_file_ignores", ()))
    fail_on = both.get("fail_on", "error")
    return Policy(
        ignored=(frozenset(RULES) - selected)
        | (stored.get("ignore", none) - asked)
        | given.get("ignore", none),
        levels={**stored.get("levels", {}), **given.get("levels", {})},
        fail_on=None if fail_on == "never" else Severity(fail_on),
        file_ignores=file_ignores + given.get("per_file_ignores", ()),
        required=required,
        expect=both.get("expect", ()),
        tolerance=both.get("tolerance"),
        exclude=stored.get("exclude", ()) + given.get("exclude", ()),
    )


def combine(config: Config, flags: Mapping[str, Any]) -> Settings:
    """`flags` are named as in the API, and win. One that is None or empty was not given."""
    given = {}
    for word, value in flags.items():
        name = choose(word, [key.replace("-", "_") for key in _KEYS], "option")
        if value not in (None, (), [], {}):
            given[name] = (
                value if name in Options.__annotations__ else _KEYS[name.replace("_", "-")](value, Path())
            )
    stored = dict(config.values)
    if given.get("blank") or given.get("initial_state"):
        stored |= {"blank": False, "initial_state": None}
    pins = {**parse_pins(stored.get("pins")), **parse_pins(given.get("pins"))}
    options = {**_options(stored), **_options(given), **_chips(stored, given), "pins": pins}
    files = tuple(os.fspath(options[name]) for name in ("initial_state", "eeprom") if options.get(name))
    files += () if config.path is None else (str(config.path),)
    return replace(resolve(**options), policy=_policy(stored, given), files=files)
