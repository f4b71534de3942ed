"""Tools with every form of hint and docstring. With transformers, running this file prints schemas.json."""
import functools
from pathlib import Path
from typing import Annotated, Any, Dict, List, Literal, Optional, Tuple, Union


def multiply(a: int, b: int) -> int:
    """
    Multiplies two integers.

    Args:
        a: The first integer.
        b: The second integer.

    Returns:
        The product of the two integers.
    """
    return a * b


async def search(query: "str", limit: Optional[int] = None, *, exact: bool = False, floor: float = 0.5) -> List[str]:
    """Searches the café's menu.

    It has a <second> paragraph.

    Args:
        query: What to look for, which
            takes two lines.

        limit:
            Note: this starts on the next line.
        exact: Whether it must match.
            Example: a line like this one ends the description.
        floor: The least score.
    Returns:
        The names,
        best first.
    Raises:
        KeyError: Never.
    """


def now():
    """Tells the time."""


def order(drink: str, size: Literal["S", "L"], code: Literal[1, "x", None] = 1) -> None:
    """Orders a drink.

    Args:
        size: How large.
        drink: Which one (choices: ["tea", " coffee "])
        code: A mix.
    Raises:
        ValueError: If it is closed.
    """


@functools.lru_cache
def shapes(anything: Any, bare: list, unsaid: List, path: Path, pair: Tuple[int, str], table: Dict[str, List[float]],
           loose: Dict, either: Union[str, int, None], mixed: Union[List[int], Any, Literal[1, "a"]],
           noted: Annotated[int, "a note"]) -> Dict[str, int]:
    """Takes every kind of value.

    Args:
        anything: One.
        bare: Two.
        unsaid: Three.
        path: Four.
        pair: Five.
        table: Six.
        loose: Seven.
        either: Eight.
        mixed: Nine.
        noted: Ten.
    """


def _helper(value):
    return value


if __name__ == "__main__":
    import json

    from transformers.utils import get_json_schema
    print(json.dumps([get_json_schema(tool)["function"] for tool in (multiply, search, now, order, shapes)], indent=2))
