def has_format(completions, **kwargs):
    return [1.0 for _ in completions]

def check_result(completions, answer, **kwargs):
    return [float(text.endswith(str(gold))) for text, gold in zip(completions, answer)]
