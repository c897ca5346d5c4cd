"""Whether text that a code page decodes looks like what people write in it.

Detection libraries misjudge short files. These tests are strict, so that a doubtful file fits none or several.
"""

import re
from collections.abc import Callable

_SIGNS = "±°µ–—«»“”„‘’…·§®™\xa0"
_FOREIGN_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f](?:[A-Za-z]|[^\x00-\x7f])*")
_RUSSIAN = re.compile(r"[А-ЯЁ]+[а-яё]*|[а-яё]+|[а-я]{1,2}[А-Я][а-я]{0,2}|[A-Za-z]*")
_WESTERN = re.compile(r"(?:[A-Za-z]+[À-ÖØ-öø-ÿŒœŠšŽž]{0,2})+|[À-ÖØ-öø-ÿ](?:[a-z]+[ß-öø-ÿ]{0,2})+|[À-Ý][A-Z]{2,}|")
_USUAL_SHARE = 0.9


def fitting_code_pages(sample: bytes, encodings: list[str]) -> list[str]:
    """Of two that give the same text, only the first."""
    texts = {encoding: sample.decode(encoding, "replace") for encoding in encodings}
    fitting = {texts[encoding]: encoding for encoding in reversed(encodings) if _fits(texts[encoding], encoding)}
    return list(fitting.values())


def _fits(text: str, encoding: str) -> bool:
    words = set(_FOREIGN_WORD.findall(text))
    return "\ufffd" not in text and sum(map(_IS_USUAL[encoding], words)) >= _USUAL_SHARE * len(words)


def _is_chinese(word: str) -> bool:
    """Mostly of the 3,755 common characters and the signs, which are the first rows of GB 2312."""
    codes = [character.encode("gb2312", "ignore") for character in word if not character.isascii()]
    return 4 * sum(bool(code) and code[0] <= 0xD7 for code in codes) >= 3 * len(codes)


def _is_russian(word: str) -> bool:
    return all(map(_RUSSIAN.fullmatch, re.split(f"[{_SIGNS}№]", word)))


def _is_western(word: str) -> bool:
    return all(map(_WESTERN.fullmatch, re.split(f"[{_SIGNS}²³ºª×€£½¼¾]", word)))


_IS_USUAL: dict[str, Callable[[str], bool]] = {"gb18030": _is_chinese, "cp1251": _is_russian, "cp1252": _is_western}
