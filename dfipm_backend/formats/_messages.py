"""What every format says in the same words."""


def quoted(text: str) -> str:
    """Text from the file, short and printable enough for a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def and_others(count: int) -> str:
    """To follow the first of `count` names."""
    return f" (and {count - 1} more)" if count > 1 else ""


def not_linear(finding: str) -> ValueError:
    return ValueError(f"{finding}, and only linear programs are supported")


def not_continuous(column: str, kind: str) -> ValueError:
    return ValueError(
        f"{not_linear(f'column {quoted(column)} is {kind}')}; "
        "relax_integrality=True (--relax on the command line) reads the LP relaxation"
    )
