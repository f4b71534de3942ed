"""Finds, without calling a function, which of its keywords it looks at."""
import dis
import functools
import inspect

# Stands for keywords that a function reads in a way that cannot be followed.
UNKNOWN = "*"


def keywords_read(target, parameters):
    code = code_of(target)
    if code is None or "locals" in code.co_names:
        return {UNKNOWN if is_variadic(each) else name for name, each in parameters.items()}
    read = set()
    instructions = list(dis.get_instructions(code))
    for name, each in parameters.items():
        uses = [i for i, instruction in enumerate(instructions) if loads(instruction, name)]
        if each.kind == each.VAR_KEYWORD:
            read.update(key_after(instructions[i + 1:i + 4]) for i in uses)
            if name in code.co_cellvars:
                read.add(UNKNOWN)
        elif is_keyword(each) and (uses or name in code.co_cellvars):
            read.add(name)

    # The key of a lookup that was not followed is likely among the function's own texts.
    if UNKNOWN in read:
        read.update(text for text in texts_in(code) if text.isidentifier())
    return read


def is_variadic(parameter):
    return parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)


def is_keyword(parameter):
    """A parameter with a default other than None is a setting of the function's own."""
    return not is_variadic(parameter) and (parameter.default is parameter.empty or parameter.default is None)


def code_of(target):
    target = inspect.unwrap(target)
    if isinstance(target, functools.partial):
        return code_of(target.func)
    if not inspect.isroutine(target):
        target = inspect.unwrap(target.__call__)
    return getattr(target, "__code__", None)


def loads(instruction, name):
    # From Python 3.13 on, one instruction may name two variables.
    names = instruction.argval if isinstance(instruction.argval, tuple) else (instruction.argval,)
    return "LOAD_FAST" in instruction.opname and name in names


def key_after(instructions):
    """The key, if these instructions are the rest of kwargs["key"] or kwargs.get("key")."""
    if instructions and instructions[0].opname in ("LOAD_ATTR", "LOAD_METHOD") and instructions[0].argval == "get":
        instructions = instructions[1:]
    elif len(instructions) < 2 or not instructions[1].opname.startswith("BINARY_"):
        return UNKNOWN
    key = instructions[0]
    return key.argval if key.opname == "LOAD_CONST" and isinstance(key.argval, str) else UNKNOWN


def texts_in(code):
    for constant in code.co_consts:
        if isinstance(constant, str):
            yield constant
        elif inspect.iscode(constant):
            yield from texts_in(constant)
