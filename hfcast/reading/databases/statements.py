"""Settles what to ask a database for: the one table that is meant, or one query that reads."""

import re
from collections.abc import Sequence

from hfcast.core.errors import suggest
from hfcast.reading.files.table import Source, folded
from hfcast.reading.questions import Choice

_MOST_CHOICES = 40  # tables that a question lists
_QUOTED_OR_COMMENT = re.compile(
    r"""'[^']*'|"[^"]*"|`[^`]*`|\$(\w*)\$.*?\$\1\$|--[^\n]*|/\*.*?\*/""", re.DOTALL
)
_READS = re.compile(r"[\s(]*(select|with|values|table|from)\b[^;]*[;\s]*", re.IGNORECASE)


def chosen_table(wanted: str | None, names: Sequence[str], source: Source) -> str:
    """Returns the one of the database's `names` that is meant, so no user's text becomes SQL."""
    if not names:
        raise source.error("the database has no table that this user can read.")
    if wanted is None and len(names) > 1:
        raise source.question(
            f"the database has {len(names):,} tables. Set data.sql.table, or data.sql.query.",
            [Choice(f"read '{name}'", {"sql.table": name}) for name in names[:_MOST_CHOICES]],
        )
    if wanted is None or wanted in names:
        return wanted or names[0]
    alike = [name for name in names if folded(name) == folded(wanted)]
    if len(alike) != 1:
        raise source.error(
            f"there is no table '{wanted}' for data.sql.table. {suggest(wanted, names)}"
        )
    return alike[0]


def checked_query(query: str, source: Source) -> str:
    """Returns the query, or refuses it unless it is one statement that reads.

    Not every database can enforce that itself.
    """
    if not _READS.fullmatch(_QUOTED_OR_COMMENT.sub(" ", query)):
        raise source.error("data.sql.query must be one SELECT statement, since hfcast only reads.")
    return query
