"""Four functions with the names, order and values that Unsloth's GRPO notebooks use, for replies like <r>42</r>."""
import re


def _guess(completion):
    found = re.fullmatch(r"<r>(\d+)</r>", completion)
    return int(found[1]) if found else None


def match_format_exactly(completions, **kwargs):
    return [0 if _guess(each) is None else 3.0 for each in completions]


def match_format_approximately(completions, **kwargs):
    return [sum(0.5 if each.count(tag) == 1 else -1.0 for tag in ("<r>", "</r>")) for each in completions]


def check_answer(prompts, completions, answer, **kwargs):
    def score(guess, gold):
        if guess is None:
            return -2.0
        if guess == gold:
            return 5.0
        return 2.0 if abs(guess - gold) <= gold / 10 else -2.5

    return [score(_guess(each), int(gold)) for each, gold in zip(completions, answer)]


def check_numbers(prompts, completions, answer, **kwargs):
    return [3.5 if _guess(each) == int(gold) else -1.5 for each, gold in zip(completions, answer)]
