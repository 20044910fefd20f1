"""Which of a header's cells stands for which name."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from damopso._sheets.units import BRACKETED, splits
from damopso._utils.cells import fold
from damopso._utils.csvtext import unescape
from damopso._utils.phrases import nearest

_LONGEST = 1000
_WITHOUT_UNIT = 4  # The rank of the loosest match.
# In brackets after a name, these make it another quantity than the one that was measured.
_NOT_MEASURED = re.compile(
    r"\b(sd|sem?|std|stdev|dev|deviation|err(or)?|uncertainty|ci|theor\w*|pred\w*|expected|target"
    r"|planned|model|lit(erature)?)\b|±|\+/-"
)
_REPLICATE = re.compile(
    r"(?P<stem>.+?)[ #(\[-]{0,3}(?:(?:rep(?:licate|eat)?|run|trial|r|n|no)[ .#-]{0,3})?"
    r"(?P<number>\.?\d{1,2}|(?<= )[a-f])[)\]]?"
)


class Headings:
    """Matches a header's cells to names.

    The best match of a name counts: the heading `chosen` for it, the name itself in any case and
    spacing, the heading that it had in an `earlier` file, or the name with a unit. A name whose
    chosen heading is empty has no column. Cells that fit `pattern` are their own names. A table
    is whole without the names that are `optional`. Those that are `replicated` may have several
    columns.
    """

    def __init__(
        self,
        names: Iterable[str],
        chosen: Mapping[str, str] | None = None,
        earlier: Mapping[str, str] | None = None,
        pattern: re.Pattern[str] | None = None,
        optional: Iterable[str] = (),
        replicated: Iterable[str] = (),
    ) -> None:
        self.replicated = list(replicated)
        self.optional = {"id", "status", *optional}
        self.chosen = dict(chosen or {})
        self.names = list(dict.fromkeys(names))
        self._free = {name for name in self.names if name not in self.chosen}
        spellings = Counter(map(_loose, self._free))
        self._loose = {_loose(name): name for name in self._free if spellings[_loose(name)] == 1}
        self._chosen = {_loose(heading): name for name, heading in self.chosen.items() if heading}
        self._earlier = {
            _loose(h): name for name, h in (earlier or {}).items() if name in self._free
        }
        self._pattern = pattern

    def locate(self, cells: Sequence[str]) -> dict[str, list[int]]:
        """Give, by name, the positions of the cells that match it best."""
        found: dict[str, tuple[int, list[int]]] = {}
        for index, cell in enumerate(cells):
            if cell and len(cell) <= _LONGEST and (match := self._match(heading_of(cell))):
                rank, name = match
                if name not in found or rank < found[name][0]:
                    found[name] = rank, []
                if rank == found[name][0]:
                    found[name][1].append(index)
        return {name: positions for name, (_, positions) in found.items()}

    def is_guess(self, heading: str) -> bool:
        """Tell whether a heading matches only without its unit or brackets."""
        match = self._match(heading)
        return match is not None and match[0] == _WITHOUT_UNIT

    def _match(self, text: str) -> tuple[int, str] | None:
        loose = _loose(text)
        if loose in self._chosen:
            # "T" and "t" may both be there.
            name = next((n for n, h in self.chosen.items() if h == text), None)
            return (0, name) if name else (1, self._chosen[loose])
        if text in self._free or (self._pattern and self._pattern.fullmatch(text)):
            return 2, text
        if loose in self._loose:
            return 2, self._loose[loose]
        if loose in self._earlier:
            return 3, self._earlier[loose]
        names = (self._loose[stem] for stem in _without_unit(loose) if stem in self._loose)
        return next(((_WITHOUT_UNIT, name) for name in names), None)


def heading_of(cell: str) -> str:
    """Give a header's cell as it was meant."""
    return unescape(cell.strip())


def is_spelling_of(heading: str, name: str) -> bool:
    """Tell whether a heading is the name, but for case and spacing."""
    return _loose(heading) == _loose(name)


def may_measure(heading: str, name: str) -> bool:
    """Tell whether a heading has the name in it, and is not plainly its error or a forecast."""
    text, word = _loose(heading[:_LONGEST]), _loose(name)
    return _has_word(text, word) and not _NOT_MEASURED.search(text.replace(word, " ", 1))


def replicate_number(heading: str, name: str) -> str:
    """Give what makes a heading one of the name's replicates, as in ``yield rep 2 (%)``, if any."""
    text, word = _loose(heading[:_LONGEST]), _loose(name)
    if not text.startswith(word):
        return ""
    for match in filter(None, map(_REPLICATE.fullmatch, [text, *_without_unit(text)])):
        if word in (match["stem"], *_without_unit(match["stem"])):
            return match["number"]
    return ""


def likely_heading(name: str, headings: Sequence[str]) -> str | None:
    """Find the heading that may mean `name`: a misspelling, or a longer or shorter form."""
    word = _loose(name)
    stems: dict[str, str] = {}
    for heading in headings:
        stems.setdefault(BRACKETED.sub("", _loose(heading[:_LONGEST])).rstrip("."), heading)
    for stem, heading in stems.items():
        shorter, longer = sorted((word, stem), key=len)
        first = next(iter(re.findall(r"\w+", stem)), "")
        if (
            _has_word(longer, shorter)
            or (len(shorter) >= 3 and longer.startswith(shorter))
            or (len(first) >= 4 and word.startswith(first))
        ):
            return heading
    near = nearest(word, stems)
    # Short words are alike by chance: "notes" is not "dose".
    return stems[near] if near and near[0] == word[0] else None


def _without_unit(text: str) -> Iterator[str]:
    return (name for name, unit in splits(text) if not _NOT_MEASURED.search(unit))


def _has_word(text: str, word: str) -> bool:
    return bool(word and re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text))


def _loose(name: str) -> str:
    return fold(name.replace("_", " "))
