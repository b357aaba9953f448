"""The release number."""

__version__ = "0.2.0"


def build() -> str:
    """The version and a digest of the code, since two checkouts may share a version."""
    from hashlib import sha256
    from pathlib import Path

    # As text and in a fixed order, so that Windows and Linux agree.
    files = sorted(Path(__file__).parent.rglob("*.py"), key=lambda path: path.parts)
    code = "".join(path.read_text("utf-8") for path in files)
    return f"{__version__}+{sha256(code.encode()).hexdigest()[:8]}"
