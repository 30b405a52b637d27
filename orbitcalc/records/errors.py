"""The one kind of error that users are meant to see."""


class InputError(ValueError):
    """A file, an option or a request that cannot be used; the message says where and why."""

    def __init__(self, cause: str, source: str = "", line: int = 0, text: str = "") -> None:
        super().__init__(cause, source, line, text)
        self.cause, self.source, self.line, self.text = cause, source, line, text

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.source, f"line {self.line}" if self.line else ""]))
        quote = f"\n    {printable(self.text.strip()[:200])}" if self.text.strip() else ""
        return printable(f"{place}: {self.cause}" if place else self.cause) + quote


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def missing_extra(extra: str, purpose: str) -> InputError:
    return InputError(f"{purpose} needs the {extra} extra: run pip install 'orbitcalc[{extra}]'")
