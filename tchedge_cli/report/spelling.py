"""Plain spellings of characters that a terminal or a font lacks."""

import codecs
import re
import unicodedata

SPELL_OUT = "tchedge-spell-out"  # for the `errors` of any encoder
_SYMBOLS = {"─": "-", "±": "+/-", "−": "-", "–": "-", "—": "-", "×": "x", "≤": "<=", "≥": ">="}
_SYMBOLS |= dict.fromkeys("‘’", "'") | dict.fromkeys("“”", '"')


def greek_name(character: str) -> str | None:
    """Return the name of a Greek letter, if the character is one."""
    found = re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(character, "")
    )
    if not found or not "Α" <= character <= "ω":
        return None
    name = found[2].lower().replace("lamda", "lambda")
    return name.title() if found[1] == "CAPITAL" else name


def spelt_out(character: str) -> str:
    """Spell a character in ASCII.

    The last resort is its code, so that different names stay different.

    >>> [spelt_out(each) for each in "σΔé±中"]
    ['sigma', 'Delta', 'e', '+/-', '<U+4E2D>']
    """
    parts = unicodedata.normalize("NFKD", character)
    bare = "".join(each for each in parts if not unicodedata.combining(each))
    if bare.isascii():
        return bare
    return _SYMBOLS.get(character) or greek_name(bare[0]) or f"<U+{ord(character):04X}>"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(spelt_out, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)
