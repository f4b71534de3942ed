"""Decides whether a reward function that has raised an exception is called again, and when."""
import json
import sys

from reward_faults import Fault, printable

LONGEST_WAIT = 60

# What a mistake in a program raises. So does code that reads a server's error page as if it were an answer.
MISTAKES = (ArithmeticError, AssertionError, AttributeError, ImportError, LookupError, NameError, SyntaxError,
            TypeError, ValueError)


class Retries:
    """One function's retries. Until it has worked once, what looks like a mistake in it is reported at once."""

    def __init__(self, name, most):
        self.name, self.most, self.has_worked = name, most, False

    def wait_after(self, error, done):
        """The seconds before the next call, after so many retries. None if there is to be no further one."""
        is_mistake = isinstance(error, MISTAKES) and not isinstance(error, json.JSONDecodeError)
        if done >= self.most or isinstance(error, Fault) or (is_mistake and not self.has_worked):
            return None
        wait = min(2 ** done, LONGEST_WAIT)
        cause = printable(f"{type(error).__name__}: {error}")[:200].replace("\n", " ")
        print(f"The reward function {self.name} failed with {cause}. Trying again in {wait} s "
              f"({done + 1} of {self.most}, reward.retries).", file=sys.stderr, flush=True)
        return wait
