"""The solution as the tests see it from their own sandbox."""
import collections
import itertools
import json
import os

import casp_preamble as preamble
from casp_host import MAX_FRAME, describe
from casp_values import Codec


class Solution(Codec):
    def __init__(self, casp):
        super().__init__()
        self.casp = casp
        self.remotes = {}
        self.callbacks = []
        self.classes = {name: preamble.NODES[name] for name in ("ListNode", "TreeNode")}
        self.names = []
        self.used = False

    def conclude(self, correct, reason):
        """Ends the process, so that no `except` in the tests can undo a verdict."""
        self.casp.send("V", json.dumps([correct, reason.encode("utf-8", "replace").decode()]))
        os._exit(0)

    def refuse(self, reason):
        self.casp.send("B", reason)
        os._exit(0)

    def load(self, shared=()):
        """Runs the solution as a module. Objects of the shared classes, which both sides define, travel as copies."""
        self.classes.update({kind.__name__: kind for kind in shared if isinstance(kind, type)})
        try:
            self.names = [name for name in self.ask("load", list(self.classes)) if isinstance(name, str)]
        except Exception as error:
            self.conclude(False, describe(error))

    def get(self, name):
        if name not in self.names:
            self.conclude(False, "does not define " + name)
        self.used = True
        return self.ask("get", name)

    def ask(self, *request):
        message = self.dumps(list(request))
        while True:
            if len(message) > MAX_FRAME:
                self.conclude(False, "output limit exceeded")
            self.casp.send("M", message)
            action, parts = self.next_reply()
            if action == "return":
                return parts[0]
            if action == "raise":
                raise self.exception(*parts, request)
            try:
                number, args, keywords = parts
                message = self.dumps(["return", self.callbacks[number](*args, **keywords)])
            except AssertionError as error:
                self.conclude(False, describe(error))
            except Exception as error:
                message = self.dumps(["raise", type(error), str(error)])

    def next_reply(self):
        data = self.casp.receive()[1]
        try:
            action, *parts = self.loads(data)
            if len(parts) != {"return": 1, "raise": 2, "callback": 3}[action]:
                raise ValueError(action)
            if action == "raise" and not issubclass(parts[0], Exception):
                raise ValueError(action)
            return action, parts
        except Exception:
            self.conclude(False, "returned something that cannot be read")

    @staticmethod
    def exception(kind, text, request):
        # Raised inside all(map(...)), StopIteration would end the checks early and look like success.
        if issubclass(kind, StopIteration) and request[:2] != ("apply", "next"):
            kind = RuntimeError
        try:
            error = kind(str(text))
        except TypeError:
            error = ValueError(str(text))
        error.from_solution = True
        return error

    def export(self, value):
        if isinstance(value, Remote):
            return {"remote": value._number}
        if callable(value):
            if value not in self.callbacks:
                self.callbacks.append(value)
            return {"callback": self.callbacks.index(value)}
        if hasattr(value, "__next__") or not hasattr(value, "__dict__") and hasattr(value, "__iter__"):
            return {"iterator": self.items(itertools.islice(value, 1000000))}
        if not hasattr(value, "__dict__"):
            self.refuse("the tests pass a %s, which cannot be sent to the solution" % type(value).__name__)
        self.classes[type(value).__name__] = type(value)
        return self.record(value)

    def resolve(self, tag, content):
        number, kind = content
        return self.remotes.setdefault(int(number), Remote(self, int(number), str(kind)))

    def record_class(self, name):
        return self.classes[name]


def overwrite(target, source):
    """Repeats on the tests' own object what the solution did to its copy."""
    if type(target) is not type(source) or isinstance(target, Remote) or callable(target):
        return
    if isinstance(target, (list, bytearray, collections.deque)):
        target.clear()
        target.extend(source)
    elif isinstance(target, (dict, set)):
        target.clear()
        target.update(source)
    elif type(target).__name__ == "ndarray":
        target[...] = source
    elif hasattr(target, "__dict__"):
        vars(target).update(vars(source))


class Remote:
    """An object that stays in the solution's process. It is never asked to compare itself with a test's value."""

    def __init__(self, solution, number, kind):
        vars(self).update(_solution=solution, _number=number, _kind=kind)

    def __call__(self, *args, **keywords):
        result, same, changed = self._solution.ask("call_in_place", self, args, keywords)
        if changed:
            for target, source in zip(args, changed[0]):
                overwrite(target, source)
            for name, target in keywords.items():
                overwrite(target, changed[1][name])
        return result if same is None else args[same]

    def __getattr__(self, name):
        if name.startswith("__") and name not in ("__name__", "__doc__"):
            raise AttributeError(name)
        return self._solution.ask("apply", "getattr", self, name)

    def __eq__(self, other):
        if self is other:
            return True
        if not isinstance(other, Remote) or self._kind != other._kind:
            return False
        try:
            return self._solution.ask("state", self) == self._solution.ask("state", other)
        except TypeError:
            return False

    def __hash__(self):
        return hash(self._kind)

    def __instancecheck__(self, value):
        return isinstance(value, Remote) and self._solution.ask("apply", "isinstance", value, self)

    def __deepcopy__(self, _):
        return self


def forward(name):
    return lambda self, *args: self._solution.ask("apply", name, self, *args)


def forward_between_remotes(name):
    """`abs(result - expected) < 1e-6` must not hand the expected value to the solution."""
    return lambda self, other: forward(name)(self, other) if isinstance(other, Remote) else NotImplemented


for _name in "setattr len iter next bool str repr int float getitem setitem delitem neg abs".split():
    setattr(Remote, "__%s__" % _name, forward(_name))
for _name in "add sub mul truediv matmul lt le gt ge".split():
    setattr(Remote, "__%s__" % _name, forward_between_remotes(_name))
