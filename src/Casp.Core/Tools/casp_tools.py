"""Finds the tools in a user's files, and calls them as TRL does."""
import inspect
import os

import reward_import
from casp_schema import schema_of
from reward_faults import Fault, explain, printable


def functions_of(path, name):
    file = os.path.basename(path)
    try:
        module = reward_import.load(path)
    except BaseException as error:
        raise Fault(f"The tools of {file} cannot be imported. {explain(error)}.") from None
    if name is None:
        found = own_functions(module)
    elif hasattr(module, name):
        value = getattr(module, name)
        found = list(value) if isinstance(value, (list, tuple)) else [value]
    else:
        known = ", ".join(each.__name__ for each in own_functions(module)) or "none"
        raise Fault(f"{file} has no '{name}'. Its functions are: {known}.")
    if not found:
        raise Fault(f"{file} has no function to use as a tool.")
    if not all(callable(each) and hasattr(each, "__name__") and not inspect.isclass(each) for each in found):
        raise Fault(f"{file}:{name} is neither a function nor a list of functions.")
    return found


def own_functions(module):
    """The public functions that a file defines, also those that a decorator has wrapped."""
    return list(dict.fromkeys(
        value for name, value in vars(module).items()
        if not name.startswith("_") and callable(value) and inspect.isfunction(inspect.unwrap(value))
        and value.__module__ == module.__name__))


def declare(function):
    try:
        return {**schema_of(function), "isAsync": inspect.iscoroutinefunction(function)}
    except Exception as error:
        cause = error if isinstance(error, Fault) else f"{type(error).__name__}: {error}"
        raise Fault(f"The function {function.__name__} cannot be a tool: {cause}. If it is not meant to be one, start "
                    "its name with an underscore, or name the tools as FILE.py:NAME.") from None


def text_of(value):
    """TRL takes a list for content blocks. Other values are shown as Python prints them."""
    if isinstance(value, list) and value and all(map(is_block, value)):
        return "".join(block["text"] if block["type"] == "text" else "[an image is left out]" for block in value)
    return str(value)


def is_block(item):
    return isinstance(item, dict) and item.get("type") in ("text", "image") and item["type"] in item


def serve(setup, requests, reply, loop):
    """The setup names the files, and each request is a call."""
    try:
        sources = [functions_of(source["path"], source["name"]) for source in setup["sources"]]
        declared = [[declare(function) for function in source] for source in sources]
    except Fault as fault:
        reply(error=printable(fault))
        return
    reply(sources=declared)
    tools = {function.__name__: function for source in sources for function in source}
    for call in requests:
        try:
            value = tools[call["name"]](**call["arguments"])
            if inspect.isawaitable(value):
                value = loop.run_until_complete(value)
            outcome = {"text": text_of(value)}
        except BaseException as error:
            outcome = {"error": str(error)}
        reply(**{key: printable(text[:setup["length"]]) for key, text in outcome.items()})
