"""Runs tests that are Python text: bare asserts, a check(candidate), test_ functions or unittest classes."""
import ast
import builtins
import itertools
import sys

import casp_preamble as preamble
from casp_host import describe

MODULES = set(preamble.STARRED) | {"cmath", "decimal", "fractions", "os", "time", "unittest", "numpy", "pytest"}


def is_stub(node):
    if isinstance(node, ast.ClassDef):
        return any(map(is_stub, node.body))
    return isinstance(node, ast.FunctionDef) and all(
        isinstance(line, (ast.Pass, ast.Raise)) or isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)
        for line in node.body)


def prompt_names(prompt, entry):
    """The prompt's imports and finished functions. The tests use these, whatever the solution puts in their place."""
    names = {"__name__": "__main__"}
    for ending in ("", "\n    pass", "\n        pass"):
        try:
            tree = ast.parse(prompt + ending)
        except (SyntaxError, ValueError):
            continue
        tree.body = [node for node in tree.body if not is_stub(node) and getattr(node, "name", None) != entry]
        exec(compile(tree, "prompt.py", "exec"), names)
        break
    return names


def solution_module(solution):
    """Serves `from solution import name`."""
    def lookup(name):
        if name.startswith("__"):
            raise AttributeError(name)
        return solution.get(name)

    module = type(sys)("solution")
    module.__getattr__ = lookup
    return module


class Script:
    def __init__(self, job, solution):
        self.solution = solution
        self.source = job["script"]
        self.entry = job["entry"]
        self.tree = ast.parse(self.source, "tests.py")
        nodes = list(ast.walk(self.tree))
        self.read = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
        self.dotted = {n.value.id for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.value, ast.Name)}
        self.entry_name = self.entry.split("(")[0].split(".")[0]
        self.names = prompt_names(job["prompt"], self.entry_name)
        self.given = preamble.names() if job["preamble"] else {}

    def bind(self):
        """The solution supplies only the names that nothing trusted does: it cannot replace abs() or math."""
        self.solution.load([value for value in self.names.values() if getattr(value, "__module__", "") == "__main__"])
        module = sys.modules["solution"] = solution_module(self.solution)
        free = sorted(self.read - set(self.names) - set(vars(builtins)) - {self.entry_name})
        for name in free:
            if name in MODULES and name in self.dotted:
                self.names[name] = __import__(name)
            elif name in self.given:
                self.names[name] = self.given[name]
            elif name in self.solution.names:
                self.names[name] = self.solution.get(name)
        if self.entry_name:
            self.names[self.entry_name] = self.solution.get(self.entry_name)
        # What `from solution import *` may bring is bound already.
        module.__all__ = []

    def run(self):
        self.bind()
        for runner in self.dotted & {"unittest", "pytest"}:
            __import__(runner).main = lambda *args, **keywords: 0
        try:
            exec(compile(self.tree, "tests.py", "exec"), self.names)
        except SystemExit as end:
            if end.code:
                raise
        for node in self.tree.body:
            if isinstance(node, (ast.FunctionDef, ast.ClassDef)) and node.name not in self.read:
                self.run_uncalled(node.name, self.names[node.name])

    def run_uncalled(self, name, value):
        if isinstance(value, type):
            self.run_class(name, value)
        elif name == "check":
            if not self.entry:
                self.solution.refuse("the tests define check() and never call it. Add an entry_point column")
            value(eval(self.entry, self.names))
        elif name.startswith("test"):
            self.run_function(value)

    def run_class(self, name, kind):
        is_case = issubclass(kind, getattr(sys.modules.get("unittest"), "TestCase", ()))
        methods = [method for method in dir(kind) if method.startswith("test")]
        if is_case:
            kind.setUpClass()
            for method in methods:
                try:
                    kind(method).debug()
                except sys.modules["unittest"].SkipTest:
                    pass
        elif name.startswith("Test"):
            for method in methods:
                instance = kind()
                getattr(instance, "setup_method", lambda: None)()
                self.run_function(getattr(instance, method))

    def run_function(self, function):
        grids = []
        for mark in getattr(function, "pytestmark", []):
            if mark.name in ("skip", "xfail"):
                return
            if mark.name == "parametrize":
                keys, rows = mark.args[:2]
                keys = keys.replace(",", " ").split() if isinstance(keys, str) else keys
                grids.append([list(zip(keys, row if len(keys) > 1 else [row])) for row in rows])
        for combination in itertools.product(*grids):
            keywords = dict(itertools.chain(*combination))
            try:
                __import__("inspect").signature(function).bind(**keywords)
            except TypeError:
                self.solution.refuse("%s needs a pytest fixture, and those are not supported" % function.__name__)
            function(**keywords)

    def failure(self, error):
        line = None
        trace = error.__traceback__
        while trace:
            line = trace.tb_lineno if trace.tb_frame.f_code.co_filename == "tests.py" else line
            trace = trace.tb_next
        text = self.source.split("\n")[line - 1].strip()[:160] if line else ""
        return describe(error) + (" at `%s`" % text if text else "")


def judge(job, solution):
    try:
        script = Script(job, solution)
    except Exception as error:
        solution.refuse("the tests or the prompt cannot be run: " + describe(error))
    try:
        script.run()
    except BaseException as error:
        if isinstance(error, ImportError) and not hasattr(error, "from_solution"):
            solution.refuse("the tests need a package (%s). Install it, or set code.python" % error)
        solution.conclude(False, script.failure(error))
    if not solution.used:
        solution.refuse("the tests never use the solution. Name its function in an entry_point column")
    solution.conclude(True, "passed the tests")
