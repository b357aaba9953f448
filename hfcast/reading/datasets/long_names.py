"""The names behind a built-in dataset's codes, by which the report's search finds them."""


def long_names(dataset: str | None) -> dict[str, str]:
    if not (dataset or "").startswith("eia_state"):
        return {}
    from holidays.countries.united_states import UnitedStates

    return {code: name for name, code in UnitedStates.subdivisions_aliases.items()}
