"""Find the results among whatever a simulator prints."""

import codecs
import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path

from damopso._sheets.text import marked_encoding
from damopso._utils.phrases import listed, nearest, quoted
from damopso.cli.simulator.output_units import find_unit_fields, parse_unit

#: The longest line, or JSON object, that is read, in characters. It bounds the memory used.
MAX_PIECE = 2**20
_BLOCK = 2**16

_COLOUR = re.compile(r"\x1b\[[0-9;?]{0,40}[A-Za-z]")
_OBJECT = re.compile(r'\{\s*+(?="(?:[^"\\\n]|\\.){0,1000}+"\s*:)')
_KEY = re.compile(r'"([^"\n]{1,1000}+)"\s*+:')
_NO_BRACE = re.compile(r"[^{}]*+")
_D_EXPONENT = re.compile(r"(?<=\d)[dD](?=[+-]?\d+\s*[,}\]])")
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdD]([+-]?\d+))?", re.ASCII)
# Fortran drops the letter when the exponent takes three digits: 1.5-103.
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})", re.ASCII)
# A comma ends a value unless a digit follows, so that neither "1,5" nor "1 500" is read as 1.
_VALUE = (
    r"(?P<value>(?:[+-]?\d{1,3}(?: \d{3}(?!\d))++)?"
    r"(?:[^\s,;|\ufffd\x1a]|,(?=\d))*+)"
)
_SIGN = r"[ \t]*+(?P<sign>=(?!=)|:(?![:=]))[ \t]*+"
_LIKE_A_NUMBER = re.compile(r"[+\-\u2212]?(?:[.,]?\d(?!\d*:)|\*|nan\b|inf(?:inity)?\b)", re.I)
# What may stand between a value and the line's next pair: any few words that a separator or a wide
# space ends, or else units. After a single space, another word may belong to the name: "max defl".
_SEPARATED = re.compile(r"(?: ?[^\s=:,;|]++|[ \t]++[^\s=:,;|]++(?=[,;|])){0,4}?(?:[,;|\t]| [ |])")
_UNIT = re.compile(
    r"[ \t]*+(?:[^\s=:]{0,20}[/^%°*·²³$€\ufffd][^\s=:]{0,20}+"
    r"|\([^\s=:]{0,20}\)|\[[^=:\]]{0,20}\]"
    r"|[fpnuµμmcdhkMGT]?(?:[mgsNJWVAKFHTLlCStΩ]|Pa|Hz|Nm|Wh|Ah|eV|mol|bar|rad|[Oo]hms?|B)[234]?"
    r"|h|hr|sec|deg[CF]?|rpm|ppm|dBm|ft|lb[fms]?|[pk]si|USD|EUR)(?=[ \t])"
)
# After one of these words, an output's name does not introduce a later value of that output.
_NOT_A_RESULT = re.compile(
    r"\W*+warning\b|.*\b(?:initial|starting|previous|target"
    r"|error|stderr|stde?v|std|sd|sigma|deviation|uncertainty)(?: of| in)?\W*+$",
    re.I,
)


class MissingValueError(Exception):
    """An output was not given, or not as one finite number.

    `summary` is the message without the program's own text, which may echo its arguments.
    """

    def __init__(self, message: str, summary: str = "") -> None:
        super().__init__(message)
        self.summary = summary or message


class _BadJSON(str):
    """Stands for a value whose object could not be parsed, and says why."""


def to_number(value: object) -> float | None:
    """Read a finite number as C, Fortran, JSON or Python gives it."""
    if isinstance(value, str):
        match = _NUMBER.fullmatch(value.strip()) or _BARE_EXPONENT.fullmatch(value.strip())
        value = f"{match[1]}e{match[2] or 0}" if match else None
    if isinstance(value, bool):
        return None
    try:
        number = float(value)  # type: ignore[arg-type]
    except TypeError, ValueError, OverflowError:
        return None
    return number if math.isfinite(number) else None


def pick_outputs(
    names: Sequence[str], given: Mapping[str, object], others: Iterable[str]
) -> list[float]:
    """Take the named values as numbers; `others` are names that may be misspellings of them."""
    missing = [name for name in names if name not in given]
    if missing:
        near = nearest(missing[0], [name for name in others if name not in names])
        hint = f" (there is one for {quoted(near)})" if near else ""
        summary = f"no value for {listed(missing)}"
        raise MissingValueError(summary + hint, summary)
    numbers = []
    for name in names:
        if isinstance(error := given[name], _BadJSON):
            summary = f"{name} is in an object that is not valid JSON"
            raise MissingValueError(f"{summary}: {error}", summary)
        number = to_number(given[name])
        if number is None:
            raise MissingValueError(
                f"{name} is {quoted(given[name])}, not a finite number",
                f"{name} is not a finite number",
            )
        numbers.append(number)
    return numbers


class Printout:
    """Reads JSON objects and ``name = value`` or ``name: value`` lines, in bounded memory.

    The last value of a name counts, since solvers print their iterations before the answer. If a
    later line that cannot be read has another value for it, neither of the two is used.
    The names that are `optional` are read in the same way, and may be missing.
    """

    def __init__(self, names: Sequence[str], optional: Sequence[str] = ()) -> None:
        self._names = names
        # An output never loses its other spellings to an optional name.
        taken = {name.casefold() for name in names}
        names = [*names, *(name for name in optional if name.casefold() not in taken)]
        # Some simulators change the case of names. That is harmless unless two differ only so.
        spellings = Counter(name.casefold() for name in names)
        self._folded = {name.casefold(): name for name in names if spellings[name.casefold()] == 1}
        self._earlier: dict[str, object] = {}
        self._assigned: set[str] = set()
        self._passed_over: dict[str, tuple[str, str]] = {}
        self._later_mentions: dict[str, tuple[str, str]] = {}
        self._suffixes: dict[str, str] = {}
        self._field_units: dict[str, str] = {}
        self._exact: dict[str, object] = {}
        self._loose: dict[str, object] = {}
        self._others: set[str] = set()
        self._wanted = set(names)
        known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        self._pair = re.compile(
            rf"[ \t,;|\ufffd\ufeff]*+(?P<name>{known}|[\w.()\[\]-]++){_SIGN}{_VALUE}", re.I
        )
        self._mention = re.compile(
            rf"(?<![\w.-])(?P<name>{known})'?(?: ?[(\[][^=:]{{0,20}}[)\]])?[ .]*+{_SIGN}{_VALUE}",
            re.I,
        )
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._json = json.JSONDecoder()
        self._text = ""
        self._fresh = 0
        self._in_long_line = False

    def feed(self, data: bytes) -> None:
        """Take the next piece of output."""
        # Without its zero bytes, UTF-16 from a Windows program reads as ASCII.
        text = self._decoder.decode(data.replace(b"\0", b"")).replace("\r", "\n")
        text = text.replace("\xa0", " ").replace("\u202f", " ").replace("\u2009", " ")
        if self._in_long_line:
            _, newline, text = text.partition("\n")
            self._in_long_line = not newline
        self._text += text
        self._fresh += len(text)
        # What was held back is read again, so wait until as much again has come.
        if self._fresh < max(_BLOCK, len(self._text) - self._fresh):
            return
        self._fresh = 0
        lines, newline, rest = self._text.rpartition("\n")
        if len(rest) > MAX_PIECE:
            rest, self._in_long_line = "", True
        self._text = self._scan(lines + newline, final=False) + rest

    def end_stream(self) -> None:
        """Close one program's output or one file. What comes after it counts for more."""
        self._scan(self._text, final=True)
        self._earlier |= self._loose | self._exact
        self._text, self._fresh, self._in_long_line = "", 0, False
        self._loose, self._exact = {}, {}
        self._decoder.reset()

    def read_file(self, path: Path) -> None:
        """Take a file as one more stream."""
        with path.open("rb") as file:
            data = file.read(_BLOCK)
            encoding = marked_encoding(data) or "utf-8"
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            while data:
                self.feed(decoder.decode(data).encode())
                data = file.read(_BLOCK)
        self.end_stream()

    def values(self) -> list[float]:
        """Give the outputs in order once the streams have ended, or raise MissingValueError."""
        self.end_stream()
        for name, (line, _) in self._passed_over.items():
            if name not in self._earlier and name in self._names:
                summary = f"no value for {name}"
                raise MissingValueError(f"{summary}: {_not_read(name, line)}", summary)
        numbers = pick_outputs(self._names, self._earlier, sorted(self._others))
        for name in filter(self._is_superseded, self._names):
            summary = f"{name} is ambiguous: a later line has another value for it"
            raise MissingValueError(
                f"{summary}. It was read as {self._earlier[name]}, and then "
                f"{_not_read(name, self._later_mentions[name][0])}. Name the output as that line "
                "does, or add a last command that prints the correct value",
                summary,
            )
        return numbers

    def found(self) -> tuple[dict[str, object], list[str]]:
        """After `values`: give what was printed for each known name, and the other names."""
        given = {
            name: self._later_mentions[name][0] if self._is_superseded(name) else value
            for name, value in self._earlier.items()
        }
        return given, sorted(self._others)

    def get_unit(self, name: str) -> str:
        """After `values`: return the unit of the value that was read for `name`, or ""."""
        return parse_unit(self._suffixes.get(name, "")) or self._field_units.get(name, "")

    def _is_superseded(self, name: str) -> bool:
        """Return whether a later line, which was not read, has another value for `name`."""
        if name not in self._later_mentions:
            return False
        text = self._later_mentions[name][1].removesuffix(".").rstrip("})]")
        value, later_value = to_number(self._earlier[name]), to_number(text)
        if value is None or later_value is None:
            return True
        # A summary may repeat the value with fewer decimals.
        decimal_count = len(re.split(r"[^\d]", text.partition(".")[2])[0])
        exponent = Decimal(repr(later_value)).adjusted() if re.search("[eEdD]", text) else 0
        tolerance = 0.5 * 10.0 ** (exponent - decimal_count) if decimal_count else 0.0
        return abs(value - later_value) > tolerance

    def _scan(self, text: str, final: bool) -> str:
        """Read whole lines, and hand back the start of a JSON object that has not ended yet."""
        text = _COLOUR.sub("", text)
        as_json = _D_EXPONENT.sub("e", text) if "{" in text else text
        done = position = 0
        end = len(text.rstrip())
        while start := _OBJECT.search(text, position):
            position = start.end()
            try:
                found, after = self._json.raw_decode(as_json, start.start())
            except json.JSONDecodeError as error:
                if error.pos >= end and not final and end - start.start() <= MAX_PIECE:
                    self._scan_lines(text[done : start.start()])
                    return text[start.start() :]
                position = max(position, error.pos)
                # C prints "nan" and Fortran ".5", which are not JSON. Skipping the object would
                # pass an earlier iteration's value off as the answer.
                rest = _NO_BRACE.match(text, position)
                keys = _KEY.findall(text, start.start(), rest.end() if rest else position)
                if names := [k for k in keys if k in self._wanted or k.casefold() in self._folded]:
                    self._scan_lines(text[done : start.start()])
                    done = start.start()
                    near = quoted(text[position : position + 20].partition("\n")[0])
                    for name in names:
                        self._record(name, _BadJSON(f"{error.msg.removesuffix(' at')} at {near}"))
            except RecursionError, ValueError:
                position = text.find("\n", position) + 1 or len(text)
            else:
                self._scan_lines(text[done : start.start()])
                for name, value in found.items():
                    self._record(name, value)
                self._field_units |= find_unit_fields(found, self._wanted)
                done = position = after
        self._scan_lines(text[done:])
        return "{\n" if not final and text[done:end].endswith("{") else ""

    def _scan_lines(self, text: str) -> None:
        if "=" not in text and ":" not in text:
            return
        for line in text.split("\n"):
            # Pairs count only from the start of a line: "initial mass = 5" is not the mass.
            position = 0
            pair = self._pair.match(line)
            fields = {}
            while pair:
                position, next_pair = pair.end(), self._next_pair(line, pair)
                suffix = line[position : next_pair.start("name") if next_pair else None]
                self._record(pair["name"], pair["value"], pair["sign"], suffix)
                fields[self._output(pair["name"]) or pair["name"]] = pair["value"]
                pair = next_pair
            self._field_units |= find_unit_fields(fields, self._wanted)
            for mention in self._mention.finditer(line, position):
                name = self._output(mention["name"])
                if name and _LIKE_A_NUMBER.match(mention["value"]):
                    shown = line[max(mention.end() - 55, 0) : mention.end()].strip()
                    self._passed_over[name] = shown, mention["value"]
                    if not _NOT_A_RESULT.match(line[: mention.start()][-200:]):
                        self._store_later_mention(name, mention["name"], shown, mention["value"])

    def _store_later_mention(self, output: str, spelling: str, line: str, value: str) -> None:
        # The case of a single letter distinguishes two quantities, as in t and T.
        if spelling == output or len(output) > 1:
            self._later_mentions[output] = line, value

    def _next_pair(self, line: str, last: re.Match[str]) -> re.Match[str] | None:
        position = last.end()
        if last["sign"] == ":" and not _LIKE_A_NUMBER.match(last["value"]):
            # "Warning: low mass = 5" is a sentence, but "status: ok, mass: 5" is a list.
            is_list = line.startswith((",", ";", "|", "\t", "  "), position)
            return self._pair.match(line, position) if is_list else None
        for _ in range(4):
            if pair := self._pair.match(line, position):
                return pair
            gap = _UNIT.match(line, position) or _SEPARATED.match(line, position)
            if not gap:
                break
            position = gap.end()
        return None

    def _output(self, name: str) -> str | None:
        return name if name in self._wanted else self._folded.get(name.casefold())

    def _record(self, name: str, value: object, sign: str = "=", suffix: str = "") -> None:
        output = self._output(name)
        if output is None:
            if len(self._others) < 200:
                self._others.add(name[:100])
            return
        if sign == "=":
            self._assigned.add(output)
        elif output in self._assigned and not _LIKE_A_NUMBER.match(str(value)):
            return  # "mass: converged" is a remark, where values are printed with "=".
        self._passed_over.pop(output, None)
        if name != output and output in self._exact:
            self._store_later_mention(output, name, f"{name} {sign} {value}", str(value))
            return
        self._later_mentions.pop(output, None)
        self._suffixes[output] = suffix[:100]
        (self._exact if name == output else self._loose)[output] = value


def _not_read(name: str, line: str) -> str:
    return (
        f"{quoted(line)} was passed over. The name must be just {name!r}, and begin the line or "
        "follow another pair and a comma"
    )
