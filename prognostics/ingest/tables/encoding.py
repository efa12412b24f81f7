"""From a text file's bytes to blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator

from charset_normalizer import from_bytes

from prognostics.errors import DataError
from prognostics.ingest import vocabulary
from prognostics.ingest.tables import limits
from prognostics.ingest.tables.context import Context
from prognostics.ingest.tables.sources import File

BLOCK_BYTES = 4 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp950", "cp949", "euc_jp", "cp1253", "cp1254")
_CELL_WORDS = vocabulary.FAILURE | vocabulary.RUNNING | vocabulary.TIME_QUALIFIER
_HEADER_WORDS = vocabulary.ASSET | vocabulary.ID | vocabulary.TIME | vocabulary.STATUS | vocabulary.VALUE


def find_encoding(file: File, context: Context) -> str:
    head = file.head(4096).rstrip(b"\0")
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    if context.options.encoding and not head.startswith(codecs.BOM_UTF8):
        return context.options.encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]", head)) > len(head) / 100:
        raise DataError(f"{file.name} is not a table in a known format. Save it as CSV, Excel, Parquet or JSON Lines.")
    sample = _lines_outside_utf8(file)
    if not sample:
        return "utf-8"
    encoding = context.remembered.encoding or _code_page(sample)
    context.warn(f"{file.name} is not UTF-8, and was read as {encoding}. If names look wrong, give --encoding.")
    return encoding


def blocks(file: File, encoding: str) -> Iterator[bytes]:
    """The text in pieces that end with a line, which is ended by a line feed alone."""
    rest = b""
    for block in _as_utf8(file, encoding):
        block = rest + block
        held = b"\r" if block.endswith(b"\r") else b""
        block = _tidied(block.removesuffix(held))
        cut = _last_break(block)
        rest = block[cut:] + held
        if len(rest) > limits.MAX_LINE_BYTES:
            raise DataError(
                f"{file.name} has a line of over {limits.MAX_LINE_BYTES >> 20} MB. Save it with one row per line."
            )
        if cut:
            yield block[:cut]
    if rest := _tidied(rest).rstrip(b"\0\x1a"):
        yield rest if rest.endswith(b"\n") else rest + b"\n"


def _tidied(block: bytes) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Files that were joined end to end keep a mark at each joint.
    return block if block.isascii() else block.replace(codecs.BOM_UTF8, b"")


def _last_break(block: bytes) -> int:
    """The last line break outside quotes; if a stray quote hides that, simply the last."""
    last = cut = block.rfind(b"\n") + 1
    quotes = block.count(b'"', 0, cut) if b'"' in block else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return cut or last
        earlier = block.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - block.count(b'"', earlier, cut), earlier
    return last


def _as_utf8(file: File, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    with file.open() as stream:
        try:
            while block := stream.read(BLOCK_BYTES):
                plain = encoding == "utf-8" and block.isascii() and not decoder.getstate()[0]
                yield block if plain else decoder.decode(block).encode()
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise DataError(
                f"{file.name} is not text in the encoding {encoding}. Give the right one with --encoding, "
                "or save the file as UTF-8."
            ) from None


def _lines_outside_utf8(file: File) -> bytes:
    """Nothing if the whole file is UTF-8; otherwise some of its lines that are not ASCII."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with file.open() as stream:
        while block := stream.read(BLOCK_BYTES) + stream.readline(2**16):
            try:
                if not block.isascii():
                    decoder.decode(block, final=len(block) < BLOCK_BYTES)
            except UnicodeDecodeError:
                return b"\n".join([line for line in block.splitlines() if not line.isascii()][:200])
    return b""


def _code_page(sample: bytes) -> str:
    """Statistics go wrong on a few bytes, so known header words and the look of the bytes come first."""
    readable = {}
    for encoding in _CODE_PAGES:
        try:
            readable[encoding] = sample.decode(encoding)
        except UnicodeDecodeError:
            continue
    known = {encoding: _known_words(text[:2000]) for encoding, text in readable.items()}
    if any(known.values()):
        return max(known, key=known.__getitem__)
    # Western text has accents one or two at a time; other scripts have whole words of high bytes.
    if "cp1252" in readable and not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xff]){2}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=list(readable)).best() if readable else None
    return best.encoding if best else next(iter(readable), "latin-1")


def _known_words(text: str) -> int:
    accented = {word for word in re.findall(r"[^\W\d_]{5,}", text) if not word.isascii() and min(word) < "\x80"}
    foreign = set(re.findall(r"[^\W\x00-\x7f]{2,}", text))
    return sum(map(_HEADER_WORDS.within, foreign)) + sum(
        _HEADER_WORDS.cover(w) or _CELL_WORDS.cover(w) for w in accented
    )
