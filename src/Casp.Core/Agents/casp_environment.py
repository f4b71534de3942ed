"""Runs the instances of a TRL environment, each on a thread of its own."""
import asyncio
import inspect
import math
import os
import queue
import threading

import casp_random
import reward_import
import reward_snapshot
from casp_schema import schema_of
from casp_tools import text_of
from reward_faults import Fault, explain, printable, shown

RESERVED = ("reset", "get_reward")


def load_factories(path, name):
    """By the value of the column `environment` that picks each. A single one is under None."""
    file = os.path.basename(path)
    casp_random.route_standard()
    try:
        module = reward_import.load(path)
    except BaseException as error:
        raise Fault(f"The environment of {file} cannot be imported. {explain(error)}.") from None
    casp_random.route_numpy()
    value = getattr(module, name, None)
    factories = value if isinstance(value, dict) else {None: value}
    if not factories or not all(map(callable, factories.values())):
        classes = [key for key, each in vars(module).items() if inspect.isclass(each) and hasattr(each, "reset")]
        known = ", ".join(classes) or "none"
        raise Fault(f"{file} has no environment '{name}'. Its classes with reset() are: {known}.")
    return factories


def methods_of(instance):
    """Properties are not evaluated, since they may need a reset first."""
    names = [name for name in dir(instance) if not name.startswith("_") and name not in RESERVED]
    return [getattr(instance, name) for name in names
            if inspect.isroutine(getattr(type(instance), name, None)) and inspect.ismethod(getattr(instance, name))]


def declare(method):
    try:
        return schema_of(method)
    except Exception as error:
        cause = error if isinstance(error, Fault) else f"{type(error).__name__}: {error}"
        raise Fault(f"The method {method.__name__} cannot be a tool: {cause}. If it is not meant to be one, start its "
                    "name with an underscore.") from None


class Worker:
    """Holds an instance of each kind. It is made and used on one thread, as a SQLite connection demands."""

    def __init__(self, setup, factories, reply, loop):
        self.setup, self.factories, self.reply, self.loop = setup, factories, reply, loop
        self.made = {}
        self.instance = None
        self.inbox = queue.SimpleQueue()
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        while True:
            request = self.inbox.get()
            try:
                outcome = getattr(self, request["action"])(**request["details"])
            except Fault as fault:
                outcome = {"error": printable(fault)}
            except BaseException as error:
                outcome = {"error": printable(explain(error))}
            self.reply(id=request["id"], **outcome)

    def settle(self, value):
        async def wait():
            return await value
        return asyncio.run_coroutine_threadsafe(wait(), self.loop).result() if inspect.isawaitable(value) else value

    def take(self, kind):
        """Returns the tools of the instance that is now in use."""
        if kind not in self.factories:
            raise Fault(f"The column environment has {shown(kind)}, which is none of {shown(list(self.factories))}.")
        if kind not in self.made:
            instance = self.factories[kind]()
            if not callable(getattr(instance, "reset", None)):
                raise Fault(f"The environment {type(instance).__name__} has no method reset().")
            self.made[kind] = instance, [declare(method) for method in methods_of(instance)]
        self.instance, tools = self.made[kind]
        return tools

    def describe(self):
        tools = [self.take(kind) for kind in self.factories]
        rewards = any(hasattr(instance, "get_reward") for instance, _ in self.made.values())
        return {"tools": tools[0] if None in self.factories else [], "givesRewards": rewards}

    def reset(self, row, seed):
        tools = self.take(None if None in self.factories else row.pop("environment", None))
        parameters = inspect.signature(self.instance.reset).parameters
        if "seed" in parameters:
            row.setdefault("seed", seed)
        if not any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
            row = {name: value for name, value in row.items() if name in parameters}
        casp_random.seed(seed)
        opening = self.settle(self.instance.reset(**row))
        return {"tools": tools, "text": None if opening is None else printable(text_of(opening))}

    def call(self, name, arguments):
        try:
            outcome = {"text": text_of(self.settle(getattr(self.instance, name)(**arguments)))}
        except BaseException as error:
            outcome = {"error": str(error)}
        return {key: printable(text[:self.setup["length"]]) for key, text in outcome.items()}

    def finish(self, snapshot):
        value = self.settle(self.instance.get_reward()) if hasattr(self.instance, "get_reward") else None
        if value is not None and (isinstance(value, str) or not hasattr(value, "__float__") or math.isinf(value)):
            raise Fault(f"get_reward() gave {shown(value)}. It must give a finite number or None.")
        return {"reward": None if value is None or math.isnan(value) else float(value),
                "snapshot": reward_snapshot.take(self.setup["path"], self.instance) if snapshot else None}


def serve(setup, requests, reply, loop):
    """The setup names the class. Each request has an id, which its reply repeats."""
    lock = threading.Lock()

    def reply_alone(**fields):
        with lock:
            reply(**fields)

    try:
        factories = load_factories(setup["path"], setup["name"])
    except Fault as fault:
        reply(id=0, error=printable(fault))
        return
    looping = threading.Thread(target=loop.run_forever, daemon=True)
    looping.start()
    workers = {0: Worker(setup, factories, reply_alone, loop)}
    workers[0].inbox.put({"id": 0, "action": "describe", "details": {}})
    for request in requests:
        if request["instance"] not in workers:
            workers[request["instance"]] = Worker(setup, factories, reply_alone, loop)
        workers[request["instance"]].inbox.put(request)
    loop.call_soon_threadsafe(loop.stop)
    looping.join()
