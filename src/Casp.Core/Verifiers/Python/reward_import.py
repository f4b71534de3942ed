"""Imports a user's file of reward functions, which may lie in a package."""
import ast
import importlib
import importlib.machinery
import importlib.util
import os
import sys

modules = {}
packages = {}


def load(source):
    if not source.endswith(".py"):
        return importlib.import_module(source)
    if source not in modules:
        modules[source] = load_file(source)
    return modules[source]


def load_file(path):
    folder, stem = os.path.dirname(path), os.path.basename(path)[:-3].replace(".", "_")

    # As when the file is run, the files beside it can be imported. So can the package that it lies in, by its name.
    sys.path.insert(0, folder)
    if is_package(folder):
        sys.path.append(os.path.dirname(top_package(folder)))

    # A package's __init__.py may be slow or need more than is installed, so it runs only for a file that needs it.
    levels = relative_levels(path)
    if levels == 0:
        return run(stem if stem not in sys.modules else f"{stem}_{len(modules)}", path)
    root = folder
    for _ in range(levels - 1):
        root = os.path.dirname(root)
    root = top_package(root)
    inner = [] if root == folder else os.path.relpath(folder, root).split(os.sep)
    package = importlib.import_module(".".join([load_package(root), *inner]))
    if stem == "__init__":
        return package
    name = f"{package.__name__}.{stem}"
    return sys.modules.get(name) or run(name, path)


def relative_levels(path):
    """The most dots that any import of the file starts with."""
    with open(path, "rb") as file:
        tree = ast.parse(file.read(), path)
    return max((node.level for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)), default=0)


def is_package(folder):
    return os.path.isfile(os.path.join(folder, "__init__.py"))


def top_package(folder):
    while is_package(os.path.dirname(folder)) and os.path.dirname(folder) != folder:
        folder = os.path.dirname(folder)
    return folder


def load_package(folder):
    """Returns the name that the folder is imported under: its own, unless that means something else."""
    if folder not in packages:
        name = os.path.basename(folder)
        if not is_free(name, folder):
            name = f"reward_package_{len(packages)}"
        packages[folder] = name
        if name not in sys.modules and is_package(folder):
            run(name, os.path.join(folder, "__init__.py"))
        elif name not in sys.modules:
            spec = importlib.machinery.ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [folder]
            sys.modules[name] = importlib.util.module_from_spec(spec)
    return packages[folder]


def is_free(name, folder):
    if not name.isidentifier():
        return False
    if name in sys.modules:
        return folder in getattr(sys.modules[name], "__path__", [])
    spec = importlib.util.find_spec(name)
    return spec is None or folder in (spec.submodule_search_locations or [])


def run(name, path):
    spec = importlib.util.spec_from_file_location(name, path)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
