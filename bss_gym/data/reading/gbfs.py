"""GBFS 1.x to 3.x station feeds, and plain JSON lists of records, as rows of text."""

import json
from typing import Any

from bss_gym.data.reading.sources import Source
from bss_gym.data.reading.text import decode
from bss_gym.errors import InputError

MAX_JSON_BYTES = 128 * 2**20
MAX_FIELDS = 200


def is_json(source: Source) -> bool:
    """Whether the file is named, or opens, as JSON."""
    opening = source.head.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")
    return opening.startswith((b"{", b"[")) or source.name.lower().endswith(".json")


def read_records(source: Source, encoding: str | None) -> tuple[list[str], list[list[str]]]:
    """Field names and rows; none if the document lists no stations."""
    content = source.read(MAX_JSON_BYTES + 1)
    if len(content) > MAX_JSON_BYTES:
        raise InputError(f"{source.name} is over the limit of {MAX_JSON_BYTES // 2**20} MB of JSON")
    text = decode(source.name, content, encoding)
    try:
        # Numbers stay as written, so that the id 5379.10 keeps its zero.
        document = json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is not valid JSON: {error}") from None
    records = document
    for key in ("data", "stations"):
        if isinstance(records, dict):
            records = records.get(key, records)
    if not isinstance(records, list) or not all(isinstance(item, dict) for item in records):
        return [], []
    if isinstance(document, dict) and "last_updated" in document:
        records = [{"last_updated": document["last_updated"]} | item for item in records]
    header = list(dict.fromkeys(key for item in records for key in item))
    if len(header) > MAX_FIELDS:
        raise InputError(f"{source.name} has more than the limit of {MAX_FIELDS} fields")
    return header, [[_cell(item.get(key)) for key in header] for item in records]


def _cell(value: Any) -> str:
    if isinstance(value, str) and value.isascii():
        return value
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = value[0].get("text")  # version 3 gives a name in each language
    if not isinstance(value, str | bool):
        return ""
    return str(value).encode(errors="replace").decode()  # JSON allows half a surrogate pair
