"""Today's public surface, described in the terms of format-1.toml."""

import inspect
from enum import Enum
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer

from sunrig.cli.main import app

OPTION_TYPES = {str: "string", int: "integer", float: "number", bool: "flag", Path: "path"}
JSON_TYPES = {str: "string", int: "number", float: "number", bool: "boolean", dict: "object", list: "list"}
BOUNDS = {"minimum": "min", "exclusiveMinimum": "above", "maximum": "max", "exclusiveMaximum": "below"}


def stated(rule):
    """The rule without what it leaves unsaid."""
    return {key: value for key, value in rule.items() if value not in (None, [], {})}


def commands():
    """Each command's arguments in their order, and its options by every spelling."""
    group = typer.main.get_command(app)
    described = {}
    for name, command in {"sunrig": group, **group.commands}.items():
        arguments, options = [], {}
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                arguments.append({"name": parameter.name, **parameter_rule(parameter)})
            else:
                options |= dict.fromkeys(parameter.opts + parameter.secondary_opts, parameter_rule(parameter))
        described[name] = {"arguments": arguments, "options": options}
    return described


def parameter_rule(parameter):
    kind, choices = parameter.type_descriptor.annotation, None
    many = get_origin(kind) is list
    if many:
        (kind,) = get_args(kind)
    if get_origin(kind) is Literal:
        kind, choices = str, list(get_args(kind))
    elif issubclass(kind, Enum):
        kind, choices = str, [member.value for member in kind]
    rule = {
        "types": [OPTION_TYPES.get(kind, kind.__name__)],
        "many": many or None,
        "required": parameter.required or None,
        "default": parameter.default.value if isinstance(parameter.default, Enum) else parameter.default,
        "choices": choices,
        "min": parameter.min,
        "max": parameter.max,
    }
    return stated(rule)


def settings_keys(model):
    """Every key of a settings file by its dotted path. NAME is a name of the user's, and [] an item of a list."""
    schema = model.model_json_schema()
    return keys_below("", schema, schema["$defs"])


def forms_of(schema, definitions):
    """The forms that a value may take, with references followed."""
    if "$ref" in schema:
        return forms_of(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [form for choice in choices for form in forms_of(choice, definitions)]
    if schema.get("type") == "null":
        return []
    return [schema]


def type_names(schema, definitions):
    names = set()
    for form in forms_of(schema, definitions):
        if "prefixItems" in form:
            names.add(f"list of {len(form['prefixItems'])}")
        elif "items" in form:
            names |= {f"list of {name}" for name in type_names(form["items"], definitions)}
        elif form.get("type") == "object":
            names.add("table")
        else:
            names.add(form.get("format") or form.get("type", "any"))
    return sorted(names)


def key_rule(schema, required, definitions):
    rule = {"types": type_names(schema, definitions), "required": required or None, "default": schema.get("default")}
    forms = forms_of(schema, definitions)
    texts = [form for form in forms if form.get("type") == "string"]
    if all("enum" in form or "const" in form for form in texts):
        rule["choices"] = [choice for form in texts for choice in form.get("enum") or [form["const"]]]
    for form in forms:
        rule |= {ours: form[theirs] for theirs, ours in BOUNDS.items() if theirs in form}
    return stated(rule)


def keys_below(path, schema, definitions):
    keys = {}
    for form in forms_of(schema, definitions):
        for name, child in form.get("properties", {}).items():
            key = f"{path}.{name}" if path else name
            keys[key] = key_rule(child, name in form.get("required", []), definitions)
            keys |= keys_below(key, child, definitions)
        if isinstance(form.get("additionalProperties"), dict):
            keys |= keys_below(f"{path}.NAME", form["additionalProperties"], definitions)
        if "items" in form:
            keys |= keys_below(f"{path}[]", form["items"], definitions)
    return keys


def json_values(value, path=""):
    """The path and value of everything in a JSON document, however deep."""
    yield path, value
    if isinstance(value, dict):
        for name, child in value.items():
            yield from json_values(child, f"{path}.{name}")
    elif isinstance(value, list):
        for child in value:
            yield from json_values(child, f"{path}[]")


def json_fields(document):
    """The type of each field, such as "[].rules[].rule". It is "null" only if the field never has a value."""
    found = {}
    for path, value in json_values(document):
        types = found.setdefault(path, set())
        if value is not None:
            types.add(JSON_TYPES[type(value)])
    return {path: " or ".join(sorted(types)) or "null" for path, types in found.items() if path}


def columns(rows_of):
    """Every table and view, with the type of each column."""
    described = {}
    for table, column, kind in rows_of(
        "select table_name, column_name, data_type from information_schema.columns "
        "where table_catalog = current_database() order by table_name, ordinal_position"
    ):
        described.setdefault(table, {})[column] = kind
    return described


def signature(function):
    """The arguments that go by position or by name, and those that go by name only, each as `name=default`."""
    described = {"positional": [], "named": []}
    for it in inspect.signature(function).parameters.values():
        text = it.name if it.default is it.empty else f"{it.name}={it.default!r}"
        if it.kind is it.KEYWORD_ONLY:
            described["named"].append(text)
        elif it.kind is it.POSITIONAL_OR_KEYWORD and it.name != "self":
            described["positional"].append(text)
    return described
