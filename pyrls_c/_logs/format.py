"""What a user can state about a log, and the error for a log that cannot be read."""

from dataclasses import dataclass

DELIMITER_WORDS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMAL_WORDS = {"point": ".", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")


class LogError(ValueError):
    """A log cannot be read as asked. The message is written for the user."""


def damage(cause: str) -> LogError:
    """The refusal of a line or cell that could be skipped."""
    return LogError(f"{cause}. To skip and count such damage, pass --skip-bad-rows")


@dataclass(frozen=True)
class LogFormat:
    """The command line's flags of the same names. Whatever is None is detected."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    header: bool | None = None
    sheet: str | None = None
    date_order: str | None = None
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = DELIMITER_WORDS.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0.+-':
                raise LogError(
                    "--delimiter must be comma, semicolon, tab, space or one character that "
                    f"cannot be part of a number, not {self.delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            decimal = _DECIMAL_WORDS.get(self.decimal.lower(), self.decimal)
            if decimal not in (".", ","):
                raise LogError(f"--decimal must be point or comma, not {self.decimal!r}")
            object.__setattr__(self, "decimal", decimal)
        if self.encoding is not None:
            try:
                b"0".decode(self.encoding, "replace")
            except (LookupError, ValueError) as error:
                raise LogError(
                    f"--encoding {self.encoding!r} is not a known text encoding; "
                    "examples are utf-8, utf-16, cp1252 and shift_jis"
                ) from error
        if self.skip_rows is not None and self.skip_rows < 0:
            raise LogError(f"--skip-rows must be 0 or more, not {self.skip_rows}")


def excerpt(text: str, length: int = 60) -> str:
    """Quote a log's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= length else text[:length] + "...")
