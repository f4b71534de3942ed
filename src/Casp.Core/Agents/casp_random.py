"""Gives each episode its own stream behind the functions of `random` and `numpy.random`.

TRL's reset() gets no seed, so environments draw from those. With one stream for all, the episodes of a group would get
different tasks, and a run could not be repeated.
"""
import contextvars
import functools
import importlib
import random
import sys

streams = contextvars.ContextVar("streams", default={})
kinds = []


def route(module, kind):
    def routed(name, shared):
        @functools.wraps(shared)
        def draw(*arguments, **keywords):
            own = streams.get().get(kind)
            return (shared if own is None else getattr(own, name))(*arguments, **keywords)
        return draw

    kinds.append(kind)
    for name, value in list(vars(module).items()):
        if isinstance(getattr(value, "__self__", None), kind) and hasattr(kind, name):
            setattr(module, name, routed(name, value))


def route_standard():
    route(random, random.Random)


def route_numpy():
    """Comes after the user's imports, since importing NumPy takes time."""
    if "numpy" in sys.modules:
        module = importlib.import_module("numpy.random")
        route(module, module.RandomState)


def seed(number):
    """Holds for this thread, and for the coroutines that it starts."""
    streams.set({kind: kind(number % 2**32) for kind in kinds})
