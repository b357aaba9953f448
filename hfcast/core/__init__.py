"""The plain types, errors and limits that every stage shares."""
