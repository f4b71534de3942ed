"""Copies an environment from the process that ran its episode to the one that runs the reward functions."""
import base64
import pickle
import types

import reward_import


class Uncopied:
    """Stands for an attribute that pickle cannot copy, such as a connection."""

    def __init__(self, name):
        self.why = (f"reward functions get a copy of the environment, and its attribute {name} cannot be copied. Read "
                    "it in the environment's get_reward(), or keep what is needed in a plain attribute")

    def refuse(self, *_):
        raise LookupError(self.why)

    __getattr__ = __getitem__ = __call__ = __iter__ = __len__ = __bool__ = __eq__ = refuse


def dump(value):
    try:
        return pickle.dumps(value)
    except Exception:
        return None


def load(data, fallback):
    try:
        return pickle.loads(data)
    except Exception:
        return fallback


def take(path, instance):
    slots = [name for kind in type(instance).__mro__ for name in vars(kind).get("__slots__", ())]
    names = [name for name in [*getattr(instance, "__dict__", ()), *slots] if not name.startswith("__")]
    values = {name: dump(getattr(instance, name)) for name in names if hasattr(instance, name)}
    return base64.b64encode(pickle.dumps((path, dump(type(instance)), values))).decode()


def restore(snapshot):
    path, kind, values = pickle.loads(base64.b64decode(snapshot))
    reward_import.load(path)
    kind = load(kind, types.SimpleNamespace)
    instance = kind.__new__(kind)
    for name, data in values.items():
        object.__setattr__(instance, name, load(data, Uncopied(name)))
    return instance
