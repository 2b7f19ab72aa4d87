"""Reads text and YAML however they were saved, and writes files whole or not at all."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import Any, Union

import yaml

from .errors import InputError

AnyPath = Union[str, "os.PathLike[str]"]
MAX_FILE_BYTES, MAX_DEPTH = 256 * 2**20, 64
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_NOT_UTF8 = "this is not utf-8 text; save the file as UTF-8"
_WEB_SPACES = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{EN QUAD}-\N{HAIR SPACE}"  # the last are a range


def as_typed(name: str) -> Path:
    """Expands ~, and also looks in the shell's folder, PWD, since roslaunch starts its nodes in ~/.ros."""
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


def read_text(path: Path) -> str:
    """Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

    A code page is never guessed, since detectors take short UTF-8 files for one. Its letters become the replacement
    character, which does no harm in a comment.
    """
    data = read_bytes(path)
    return data.decode(json.detect_encoding(data), "replace")


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"nested deeper than the limit of {MAX_DEPTH} levels")


def comma_hint(value: object) -> str:
    """The advice to add to an error message if `value` is a number with a decimal comma."""
    has_one = isinstance(value, str) and re.search(r"\d,\d", value)
    return "; write a decimal point, not a decimal comma" if has_one else ""


class _StrictLoader(yaml.SafeLoader):
    """Refuses what PyYAML would read as something else than was meant, such as a repeated key."""

    _depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        check_depth(self._depth)
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if node.tag.endswith(":int") and re.fullmatch(r"[+-]?0\d+", node.value):  # YAML reads 045 as octal, 37
            node.tag = self.DEFAULT_SCALAR_TAG
        return node

    def construct_scalar(self, node: Any) -> Any:
        if _UNREADABLE in node.value:
            raise _at(node, _NOT_UTF8)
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
    """Parses YAML strictly. A no-break or typographic space, as pasted from a web page, counts as a space."""
    try:
        return yaml.load(re.sub(f"[{_WEB_SPACES}]", " ", text), _StrictLoader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        for number, line in enumerate(text.splitlines(), 1):
            if _UNREADABLE in line.partition("#")[0]:  # such as a code page's no-break space
                raise InputError(f"line {number}: {_NOT_UTF8}") from None
        raise InputError(f"line {error.problem_mark.line + 1 if error.problem_mark else 1}: {error.problem}") from None
    except (yaml.YAMLError, ValueError):
        raise InputError("not YAML text") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """Reads a YAML mapping. Comments alone give an empty one. A blank file is refused, as a save that failed."""
    # PyYAML, unlike map_server's parser, takes a tab at the end of a line for an error.
    text = re.sub(rf"[ \t{_WEB_SPACES}]+(?=\r|\n|\Z)", "", read_text(path))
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
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
