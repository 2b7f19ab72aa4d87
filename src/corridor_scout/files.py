"""Reading text however it was saved, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path
from typing import Any, Union

import yaml

from .errors import InputError

AnyPath = Union[str, "os.PathLike[str]"]
MAX_FILE_BYTES, MAX_DEPTH = 256 * 2**20, 64
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_typed(name: str) -> Path:
    """A path as its user meant it. roslaunch starts nodes in ~/.ros, but leaves PWD at the shell's folder."""
    path = Path(name).expanduser()
    from_shell = Path(os.environ.get("PWD", "")) / path
    return from_shell if from_shell.exists() and not path.exists() else path


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
                raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
            return file.read(MAX_FILE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats begin with an ASCII character, whose zero byte gives unmarked UTF-16 away.
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*['\"]([\w.-]+)", data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return "utf-8"


def read_text(path: Path) -> str:
    """Decodes by the byte-order mark or the XML declaration, else as UTF-8.

    A code page is never guessed. Its letters become the replacement character, which does no harm in a comment.
    """
    data = read_bytes(path)
    encoding = _encoding(data)
    try:
        return data.decode(encoding, "replace" if encoding.startswith("utf-8") else "strict")
    except LookupError:
        raise InputError(f"{path}: unknown encoding {encoding}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not {encoding} text; save the file as UTF-8") from None


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"nested deeper than the limit of {MAX_DEPTH} levels")


def comma_hint(value: object) -> str:
    """To go after the refusal of a number."""
    has_one = isinstance(value, str) and re.search(r"\d,\d", value)
    return "; write a decimal point, not a decimal comma" if has_one else ""


class _StrictLoader(yaml.SafeLoader):
    """Refuses what PyYAML would read as something else than was meant, such as a repeated key."""

    _depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        check_depth(self._depth)
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node

    def construct_scalar(self, node: Any) -> Any:
        if _UNREADABLE in node.value:
            raise _at(node, "this is not utf-8 text; save the file as UTF-8")
        return super().construct_scalar(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen, before = set(), ""
        for key, value in node.value:
            if node.flow_style and value.value == "" and re.fullmatch(r"[+-]?\d+,\d+", f"{before},{key.value}"):
                raise _at(key, f"{before},{key.value} has a decimal comma; write {before}.{key.value}")
            if str(key.value) in seen:
                raise _at(key, f"{key.value} is given twice")
            seen.add(str(key.value))
            before = value.value
        return super().construct_mapping(node, deep)


def _at(node: yaml.Node, problem: str) -> InputError:
    return InputError(f"line {node.start_mark.line + 1}: {problem}")


def parse_yaml(text: str) -> Any:
    try:
        return yaml.load(text, _StrictLoader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        raise InputError(f"line {error.problem_mark.line + 1 if error.problem_mark else 1}: {error.problem}") from None
    except (yaml.YAMLError, ValueError):
        raise InputError("not YAML text") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """A YAML mapping. Comments alone make an empty one; a blank file is more likely a failed save."""
    # PyYAML, unlike map_server's parser, takes a tab at the end of a line for an error.
    text = re.sub(r"[ \t]+(?=\r|\n|\Z)", "", read_text(path))
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    try:
        content = parse_yaml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(content, (dict, type(None))):
        raise InputError(f"{path}: expected lines of the form 'name: value'")
    return content or {}


def write_whole(path: Path, content: bytes) -> None:
    """Replaces `path` in one step, so that a failure leaves the old file as it was."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
