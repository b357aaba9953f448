"""Finds the passwords in a database's URL, and keeps them out of any text that is shown."""

import re
from urllib.parse import quote, unquote

HIDDEN = "***"
# People leave an @ in a password unescaped, so it runs to the last one before any parameter.
# A path that was made of a URL has lost a slash.
_AFTER_USER = re.compile(
    r"(\w\w:[/\\]{1,2}[^:/\\\s]*:)([^@\n]*(?:@(?:(?!\?\w+=|://|[:.,] )[^@\n])*(?=@))*)(?=@)"
)
_PARAMETER = re.compile(
    r"([?&][\w.-]*(?:pass|pwd|secret|token|key|credential|odbc_connect)[\w.-]*=)([^&\s]+)",
    re.IGNORECASE,
)


def without_passwords(text: str) -> str:
    """Returns the text with *** for the password of each URL in it."""
    for pattern in (_AFTER_USER, _PARAMETER):
        text = pattern.sub(rf"\1{HIDDEN}", text)
    return text


def passwords_in(url: str) -> list[str]:
    """Returns a URL's passwords, both as written and decoded, the longest first."""
    written = [found[2] for each in (_AFTER_USER, _PARAMETER) for found in each.finditer(url)]
    return sorted({*written, *map(unquote, written)} - {""}, key=len, reverse=True)


def with_escaped_password(url: str) -> str:
    """Escapes a URL's password, so that no part of it can pass for the host."""
    return _AFTER_USER.sub(lambda found: found[1] + quote(found[2], safe="%"), url, count=1)
