"""Phrases that several verdicts share."""


def p_phrase(pvalue: float) -> str:
    """The p-value for a sentence, with enough digits to show its side of 0.05.

    >>> p_phrase(0.0504), p_phrase(0.31), p_phrase(2e-7)
    ('p = 0.0504', 'p = 0.31', 'p < 0.001')
    """
    if pvalue < 0.001:
        return "p < 0.001"
    return f"p = {pvalue:.3g}" if 0.04 < pvalue < 0.06 else f"p = {pvalue:.2g}"
