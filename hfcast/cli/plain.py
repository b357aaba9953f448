"""Keeps users' text from steering the terminal."""


def printable(text: str) -> str:
    """Control characters are spelt out."""
    return "".join(
        repr(character)[1:-1] if character < " " or "\x7f" <= character <= "\x9f" else character
        for character in text
    )
