"""Text for the user, shared by the window, the command line and the report."""


def tr(text: str, /, **values: object) -> str:
    """Return `text` with its {fields} filled in. Pass a literal, so that it can be translated."""
    return text.format(**values) if values else text


def later(text: str) -> str:
    """Mark a literal in a table as text for the user; `tr` is applied where it is shown."""
    return text
