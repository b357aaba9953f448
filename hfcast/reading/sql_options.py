"""The `sql` block, which names a database and the rows to read from it."""

import re
from typing import Annotated, Self

from pydantic import ConfigDict, Field, field_serializer, field_validator, model_validator

from hfcast.core.options import Options
from hfcast.core.passwords import without_passwords

Name = Annotated[str, Field(min_length=1)]


def is_url(text: str) -> bool:
    return bool(re.match(r"[A-Za-z][\w+]+://", text))


class SqlOptions(Options):
    """A table or a query of a database. A SQLite file is named by `path`, beside this block."""

    model_config = ConfigDict(hide_input_in_errors=True)

    url: Name | None = Field(default=None, repr=False)
    """The database, as SQLAlchemy names it: postgresql://user@host/name. Needs `hfcast[sql]`."""
    url_from: Name | None = None
    """In place of `url`, the environment variable that holds it. Use this for a password."""
    table: Name | None = None
    """The table or view, perhaps as schema.table. It can be left out if there is only one."""
    query: Name | None = None
    """In place of `table`, one SELECT statement."""

    @property
    def names_server(self) -> bool:
        return bool(self.url or self.url_from)

    @field_validator("url")
    @classmethod
    def _is_a_url(cls, url: str | None) -> str | None:
        if url is not None and not is_url(url):
            raise ValueError("expected a URL such as postgresql://user@host/name")
        return url

    @field_validator("url_from")
    @classmethod
    def _is_a_variable(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"\w+", name):
            raise ValueError("expected the name of an environment variable, such as SALES_DB")
        return name

    @model_validator(mode="after")
    def _has_one_of_each(self) -> Self:
        if self.url and self.url_from:
            raise ValueError("give `url` or `url_from`, not both")
        if self.table and self.query:
            raise ValueError("give `table` or `query`, not both")
        return self

    @field_serializer("url", when_used="json-unless-none")
    def _hide_password(self, url: str) -> str:
        return without_passwords(url)
