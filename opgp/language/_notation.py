"""Turns the notation of papers and MATLAB into Python's, where it has one meaning."""

import re
import unicodedata

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SIGNS = {
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("·⋅∙×∗⊙∘•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad\u200e\u200f", ""),
    **dict.fromkeys("\t\f\v", " "),
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "←": "=",
    "≔": "=",
}
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\.(?=[*/^])(?<![\d]\.)", ""),  # .* ./ .^, while `2.*x` is Python already
        (r"(\b[^\W\d]\w*|\.\d+)\.(?=[*/^])", r"\1"),  # x1.*x2 and 0.5.*x
        (r"\^", "**"),
        (r"~=", "!="),
        (r"&&", " and "),
        (r"\|\|(?=\s)", " or"),
        (r"_\{(\w+)\}", r"_\1"),
        (r"\bπ\b", "pi"),
        (r"\s*\.\.\.$", r" \\"),  # MATLAB's line continuation
    )
]


def normalise(text: str) -> list[str]:
    """Return the lines in Python's notation, without comments or indentation."""
    return [_normalise_line(line) for line in re.split(r"\r\n|[\n\r\u2028\u2029\x85]", text)]


def _normalise_line(line: str) -> str:
    line = line.partition("#")[0]
    line = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: f"**{m[0].translate(_SUPERSCRIPTS)}", line)
    line = unicodedata.normalize("NFKC", line).translate(str.maketrans(_SIGNS)).strip()
    # After a semicolon or alone, % can only start a MATLAB comment.
    line = re.sub(r"(^|;)\s*%.*", r"\1", line)
    for pattern, replacement in _REWRITES:
        line = pattern.sub(replacement, line)
    return line


def plain_name(name: str) -> str:
    """`x_1` is `x1` and `x_best` is `best`; any other name is itself."""
    match = re.fullmatch(r"x_(?:([1-9])|(best|second|third|worst|pbest|elite|mean))", name)
    return name if match is None else match[2] or f"x{match[1]}"
