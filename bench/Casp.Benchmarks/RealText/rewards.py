"""The rewards of the benchmark on real text. They are Python functions, so that any release of Casp can use them."""

import sqlite3
from collections import Counter
from contextlib import closing


def sql(completions, answer, **_):
    """Whether a query returns the rows that the gold query does, in any order."""
    with closing(sqlite3.connect("file:sql/shop.sqlite?mode=ro", uri=True)) as database:

        def rows(query):
            try:
                return Counter(database.execute(query).fetchmany(10_000))
            except (sqlite3.Error, sqlite3.Warning, ValueError):
                return None

        return [float(rows(reply[-1]["content"]) == rows(gold)) for reply, gold in zip(completions, answer)]


def mixed(completions, **_):
    """Every second response is right, so that no group can be skipped."""
    return [float(index % 2) for index in range(len(completions))]
