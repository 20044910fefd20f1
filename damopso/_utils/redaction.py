"""Remove from a text what must not leave the user's machine."""

import re

_URL = re.compile(
    r"(?<![\w+.-])(?P<scheme>[a-z][\w+.-]{0,30}://)(?:[^\s/]*@)?"
    r"(?P<location>[^\s?#;'\"<>]*)(?:[?#;][^\s'\"<>]*)?",
    re.IGNORECASE,
)
# HTTP clients also report a URL's path alone, and programs echo their options and headers.
_QUERY = re.compile(r"\?[\w.%-]+=[^\s'\"<>]*")
_NAMED_SECRET = re.compile(
    r"((?:(?:api|access|licen[cs]e)[_-]?key|token|secret|password)=|authorization: \w+ )[^\s'\",;)]+",
    re.IGNORECASE,
)
# A lone "/name" is more often a unit than a path, so a POSIX path needs one directory.
_ROOT = r"(?:file://[\w.-]*/|~?/[\w.~@$+-]+/|~/|[A-Za-z]:[\\/]+|\\{2,4}[\w.$-]+\\+)"
# Directories may have spaces only where the path begins the text or a quotation.
_DIRECTORIES = re.compile(
    rf"(?<![^'\"]){_ROOT}(?:[^\\/'\":\n]*[^\\/'\":\s][\\/]+)*"
    rf"|(?<![\w./\\~%)\]]){_ROOT}(?:[^\\/'\":\s]+[\\/]+)*"
)


def redact_text(text: str) -> str:
    """Reduce absolute paths to their last part, and drop the credentials and queries of URLs.

    Examples
    --------
    >>> redact_text("cannot read /home/ada/runs/mesh.msh")
    'cannot read .../mesh.msh'
    >>> redact_text("401 for https://ada:secret@example.org/run?key=secret")
    '401 for https://example.org/run'
    """
    if "=" in text or ": " in text:
        text = _NAMED_SECRET.sub(r"\1***", _QUERY.sub("", text))
    if "/" not in text and "\\" not in text:
        return text
    return _DIRECTORIES.sub(".../", _URL.sub(r"\g<scheme>\g<location>", text))
