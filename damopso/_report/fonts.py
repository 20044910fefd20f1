"""Fonts for users' names, whose script Matplotlib's own font may lack."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

lazy from matplotlib import font_manager, rcParams
lazy from matplotlib.artist import Artist
lazy from matplotlib.ft2font import FT2Font
lazy from matplotlib.text import Text

from damopso._utils.checks import warn
from damopso._utils.phrases import listed


class Lettering:
    """Finds installed fonts for the characters of `names`, and warns once if there are none."""

    def __init__(self, names: Iterable[str]) -> None:
        names = [name for name in names if not name.isascii()]
        self._unusual = self._missing = _not_in_own_fonts(set("".join(names)))
        self._families: list[str] = []
        for family, path in _installed() if self._missing else ():
            if found := _found_in(path, self._missing):
                self._families.append(family)
                self._missing = self._missing - found
            if not self._missing:
                break
        if self._missing:
            lacking = listed(repr(name) for name in names if not self.can_draw(name))
            warn(
                f"No installed font has the characters of {lacking}, so the plot has a plain "
                "label instead. Install a font for that script, such as one of the Noto fonts."
            )

    def can_draw(self, name: str) -> bool:
        return self._missing.isdisjoint(name)

    def apply(self, artist: Artist) -> None:
        """Give the fonts to those texts within `artist` that need them."""
        for text in artist.findobj(Text) if self._families else ():
            if not self._unusual.isdisjoint(text.get_text()):
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *self._families])))


def _not_in_own_fonts(characters: set[str]) -> set[str]:
    """Return the characters that the fonts of Matplotlib's current settings lack."""
    if not characters or rcParams["text.usetex"]:
        return set()
    for family in rcParams["font.family"]:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        characters = characters - _found_in(path, characters)
    return characters


def _installed() -> Iterator[tuple[str, str]]:
    """Yield the name and file of each upright family, those without serifs first."""
    manager = font_manager.fontManager
    # Matplotlib's list is cached on disk, and lacks fonts that were installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    # A font of last resort claims every character, and draws a box for it.
    upright = [
        font
        for font in manager.ttflist
        if font.style == "normal" and "lastresort" not in font.name.lower().replace(" ", "")
    ]
    upright.sort(key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name))
    files: dict[str, str] = {}
    for font in upright:
        files.setdefault(font.name, font.fname)
    yield from files.items()


def _found_in(path: str, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except OSError, RuntimeError:  # Removed since it was listed, or damaged.
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
