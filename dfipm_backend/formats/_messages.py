"""What every format says in the same words."""


class FaultAt(ValueError):
    """A fault that knows its line, which need not be the one that a parser has come to."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def quoted(text: str) -> str:
    """Text from the file, short and printable enough for a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def and_others(count: int) -> str:
    """To follow the first of `count` names."""
    return f" (and {count - 1} more)" if count > 1 else ""


def unsupported(finding: str) -> ValueError:
    return ValueError(f"{finding}, and only LPs and convex QPs with linear rows are supported")


def not_continuous(column: str, kind: str) -> ValueError:
    return ValueError(
        f"{unsupported(f'column {quoted(column)} is {kind}')}; "
        "relax_integrality=True (--relax on the command line) reads the relaxation"
    )
