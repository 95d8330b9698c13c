"""Telling Mac Roman, in which Excel for Mac saves a plain CSV file, from Western European (cp1252).

Either can decode nearly any bytes. But the wrong one puts capitals and symbols inside words: "JosŽ didnÕt".
"""

import re
from itertools import islice

_SAMPLE = 5_000
"""So many runs of bytes outside ASCII are looked at, which is ample and takes a moment."""
_LEAST_ODD = 0.2
"""The least share of those that must be odd in cp1252. Spanish gives about a third, and a stray typo far less."""
_CLEARLY_FEWER = 5
"""Mac Roman must leave this many times fewer oddities, so that a third encoding is not taken for it."""

_NOT_ASCII = re.compile(rb"[\x80-\xff]{1,20}")
_CAPITAL = "[À-ÖØ-ÞŠŽŸŒ]"
_NEVER_IN_A_WORD = "[ƒ‡†ˆ‰˜‚¬√∫≈∆∂∑∏πΩ◊⁄≠≤≥∞¯˘˙˚¸˝˛ˇ¶ı\uf8ff]"
_ODD = re.compile(
    rf"""\ufffd                                        # a byte without a meaning
    | (?<=[a-z]){_CAPITAL} | (?<=[A-Z]){_CAPITAL}(?=[a-z])
    | (?<=[\s\d])[ÐÑ](?=[\s\d]) | (?<=[.,!?])Ó         # a Mac's dashes and closing quotation mark
    | (?<=[A-Za-z]){_NEVER_IN_A_WORD} | {_NEVER_IN_A_WORD}(?=[A-Za-z]) | (?<=\s)ˆ(?=\s)
    | (?<=[A-Za-z])[‹›•™„“”«»§©®°±·¢£¤¥¡¿¨ªº¹²³](?=[a-z])""",
    re.VERBOSE,
)


def is_mac_roman(content: bytes) -> bool:
    """Whether bytes that are not UTF-8 make evident nonsense in cp1252, and sense in Mac Roman."""
    runs = islice(_NOT_ASCII.finditer(content), _SAMPLE)
    with_neighbours = [content[max(run.start() - 1, 0) : run.end() + 1] for run in runs]
    western, mac = (
        sum(bool(_ODD.search(piece.decode(encoding, "replace"))) for piece in with_neighbours)
        for encoding in ("cp1252", "mac_roman")
    )
    return western >= _LEAST_ODD * len(with_neighbours) and western > _CLEARLY_FEWER * mac
