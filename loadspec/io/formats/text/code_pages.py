"""Which legacy code page a text is in. Nothing declares it, so the reading that looks most like a language wins."""

import re
from contextlib import suppress
from functools import partial

WESTERN = "cp1252"
# Words and signs that loggers' headings hold: time, load, force, torque, speed, strain, displacement, channel.
_WORDS = {
    "gb18030": "时间 载荷 扭矩 转矩 速度 转速 应变 位移 通道 力 秒 温度",
    "cp932": "時間 時刻 荷重 トルク 速度 回転 ひずみ 変位 チャンネル 力 秒 温度",
    "cp949": "시간 하중 힘 토크 속도 회전 변형 변위 채널 초 온도 응력 압력",
    "cp1250": "obciąż siła odkształ prędko naprę čas síla zatíž zaťaž napět otáčk přetvo točiv idő erő forţ viteză",
    "cp1251": "время нагрузк сила усили момент скорост деформац перемещ канал темпер",
}
# The bytes of each script's common letters: level 1 of GB 2312; kana and level 1 of JIS X 0208; Hangul of KS X 1001.
_COMMON = {
    "gb18030": ((b"\xa1\xa1", b"\xa1\xfe"), (b"\xa3\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xd7\xf9")),
    "cp932": ((b"\x81\x40", b"\x83\xd6"), (b"\x88\x9f", b"\x98\x72")),
    "cp949": ((b"\xa1\xa1", b"\xa1\xfe"), (b"\xa7\xa1", b"\xa7\xef"), (b"\xb0\xa1", b"\xc8\xfe")),
}
_MANY_LETTERS = 12  # Chinese of this length all but surely has a letter outside the bytes of Hangul


def likeliest(head: bytes) -> str:
    """The code page of bytes that are not UTF-8."""
    lines = (
        b"\n".join([line for line in head.split(b"\n")[:2000] if not line.isascii()][:200]) or head[: 2**16]
    )
    if re.search(rb"\x81[0-9][\x81-\xfe]\d", lines):  # four bytes to a sign
        return "gb18030"
    scores = {WESTERN: _western(lines.decode(WESTERN, "replace"))}
    for page, words in _WORDS.items():
        with suppress(UnicodeDecodeError):
            text = lines.decode(page)
            known = [word for word in words.split() if word in text.lower()]
            judge = {"cp1250": _central, "cp1251": _cyrillic}.get(page, partial(_eastern, page=page))
            scores[page] = judge(text) + sum(map(len, known)) / 4
    return max(scores, key=scores.__getitem__)


def _western(text: str) -> float:
    """An accent or a sign stands alone among letters, or in a pair as in 'Größe'."""
    runs = re.findall(r"[^\0-\x7f]+", text)
    alone = r"(?<![^\0-\x7f])[\xa0-\xff‰–—‘’“”€](?![^\0-\x7f])"
    # No Western word has one of these signs inside it. In cp1250 they are letters.
    usual = re.findall(
        rf"(?!.?[¹³¿¼¾¥£¯][a-z]{{2}}|[¹³¿][a-z]\b)(?:{alone}|(?<=[A-Za-z])[\xb0-\xff]{{2}}(?=[a-z]))", text
    )
    return sum(map(len, usual)) / sum(map(len, runs)) if runs else 1.0


def _central(text: str) -> float:
    """A few letters with accents stand within Latin words, as in 'Obciążenie'. Signs such as ° stand alone."""
    usual = re.findall(
        r"(?<=[A-Za-z])[À-ž]{1,3}(?![^\0-\x7f])|(?<![^\0-\x7f])(?:[À-ž](?=[a-z]{2})|[°µ±](?=[ -~]))", text
    )
    return 0.98 * sum(map(len, usual)) / max(sum(not letter.isascii() for letter in text), 1)


def _cyrillic(text: str) -> float:
    """Whole words of Cyrillic letters, with no capital after a small letter but in a unit such as 'кН'."""
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]
    usual = [word for word in words if re.fullmatch(r"[А-ЯЁ]?[а-яёіїє]+|[А-ЯЁ]+|[кмМ][А-Я][а-я]?", word)]
    return 0.99 * sum(map(len, usual)) / max(sum(map(len, words)), 1)


def _eastern(text: str, page: str) -> float:
    letters = [letter.encode(page) for letter in text if not letter.isascii()]
    pairs = [own for own in letters if len(own) == 2 and (own[1] > 0xA0 or page == "cp932")]
    common = sum(any(low <= own <= high for low, high in _COMMON[page]) for own in pairs)
    share = common / max(len(letters), 1)
    if page == "cp949":  # every Hangul is also a common Chinese letter
        return share * (1 if len(set(letters)) >= _MANY_LETTERS else 0.98)
    return share * 0.995
