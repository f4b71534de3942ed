"""Describes a function by its type hints and its Google-style docstring, as transformers' get_json_schema does."""
import inspect
import json
import re
import types
import typing

from reward_faults import Fault

PLAIN = {int: "integer", float: "number", str: "string", bool: "boolean", type(None): "null"}
UNIONS = (typing.Union, getattr(types, "UnionType", typing.Union))


def schema_of(function):
    doc = (inspect.getdoc(function) or "").strip()
    if not doc:
        raise Fault("it has no docstring")
    required = required_of(function)
    properties = {name: of_hint(hint) for name, hint in typing.get_type_hints(function).items()}
    returned = properties.pop("return", None)
    described = descriptions(section(doc, "Args", "Returns:|Raises:") or "")
    for name, schema in properties.items():
        if name not in described:
            raise Fault(f"its docstring does not describe '{name}' under 'Args:'")
        describe(schema, described[name])

    parameters = {"type": "object", "properties": properties}
    if required:
        parameters["required"] = required
    summary = re.split("Args:|Returns:|Raises:", doc)[0].strip()
    schema = {"name": function.__name__, "description": summary, "parameters": parameters}
    if returned is not None:
        meaning = section(doc, "Returns", "Raises:")
        schema["return"] = returned if meaning is None else {**returned, "description": meaning}
    return schema


def required_of(function):
    parameters = inspect.signature(function).parameters.values()
    for each in parameters:
        if each.annotation is each.empty:
            raise Fault(f"its parameter '{each.name}' has no type hint")
    return [each.name for each in parameters if each.default is each.empty]


def section(doc, heading, later_headings):
    """The text under a heading, or None."""
    start = re.search(rf"\n\s*{heading}:\n", doc)
    return re.split(later_headings, doc[start.end():])[0].strip() if start else None


def descriptions(text):
    """Each line that starts with a word and a colon begins a description, which other lines continue."""
    lines = {}
    current = []
    for line in filter(None, map(str.strip, text.split("\n"))):
        start = re.match(r"(\w+):\s*", line)

        # After a name that stands alone, the next line is its description, whatever it starts with.
        if start and current != [""]:
            current = lines[start[1]] = [line[start.end():]]
        else:
            current.append(line)
    return {name: " ".join(parts).strip() for name, parts in lines.items()}


def describe(schema, text):
    choices = re.search(r"\(choices:\s*(.*?)\)\s*$", text, re.IGNORECASE)
    if choices:
        schema["enum"] = [each.strip() if isinstance(each, str) else each for each in json.loads(choices[1])]
        text = text[:choices.start()].strip()
    schema["description"] = text


def of_hint(hint):
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if origin is None:
        return {} if hint is typing.Any else {"type": PLAIN.get(hint, "object")}
    if origin in UNIONS:
        return of_union(inner)
    if origin is typing.Literal and all(type(value) in PLAIN for value in inner):
        kinds = list(dict.fromkeys(PLAIN[type(value)] for value in inner))
        return {"type": kinds[0] if len(kinds) == 1 else kinds, "enum": list(inner)}
    if origin in (list, tuple) and not inner:
        return {"type": "array"}
    if origin is list:
        return {"type": "array", "items": of_hint(inner[0])}
    if origin is tuple and len(inner) > 1 and ... not in inner:
        return {"type": "array", "prefixItems": [of_hint(each) for each in inner]}
    if origin is dict:
        return {"type": "object", "additionalProperties": of_hint(inner[1])} if len(inner) == 2 else {"type": "object"}
    raise Fault(f"the type hint {hint} has no JSON schema")


def of_union(hints):
    options = [of_hint(hint) for hint in hints if hint is not type(None)]
    if len(options) == 1:
        schema = options[0]
    elif all(isinstance(option.get("type"), str) for option in options):
        schema = {"type": sorted(option["type"] for option in options)}
    else:
        schema = {"anyOf": options}
    return {**schema, "nullable": True} if len(options) < len(hints) else schema
