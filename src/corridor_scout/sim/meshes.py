"""A mesh file's triangles, through Assimp."""

from __future__ import annotations

import ctypes
import tempfile
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry import Array
from .resources import Missing

MAX_MESH_BYTES, MAX_TRIANGLES = 64 * 2**20, 2_000_000
_POINTS, _LINES, _TRIANGULATE, _SORT = 0x1, 0x2, 0x8, 0x8000  # Assimp's kinds of face, and two of its steps
_STL_HEADER = 84
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_triangles(path: Path) -> Array:
    """(n, 3, 3), in metres, with the file's node transforms applied.

    pyassimp's own scene is slow, and its layout has changed between releases. So Assimp only converts the file to
    binary STL, which is a plain array.
    """
    if path.stat().st_size > MAX_MESH_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_MESH_BYTES // 2**20} MiB for a mesh")
    assimp = _library(path)
    options = ctypes.c_void_p(assimp.aiCreatePropertyStore())
    assimp.aiSetImportPropertyInteger(options, b"IMPORT_COLLADA_IGNORE_UP_DIRECTION", 1)  # as Gazebo does
    assimp.aiSetImportPropertyInteger(options, b"PP_SBP_REMOVE", _POINTS | _LINES)  # STL has room for triangles alone
    scene = ctypes.c_void_p(assimp.aiImportFileExWithProperties(bytes(path), _TRIANGULATE | _SORT, None, options))
    assimp.aiReleasePropertyStore(options)
    if not scene:
        raise Missing(f"{path} is not a readable mesh of triangles")
    with tempfile.TemporaryDirectory() as folder:
        converted = Path(folder) / "mesh.stl"
        failed = assimp.aiExportScene(scene, b"stlb", bytes(converted), 0)
        assimp.aiReleaseImport(scene)
        if failed:
            raise Missing(f"{path} holds no triangles")
        if converted.stat().st_size > _STL_HEADER + MAX_TRIANGLES * _STL_TRIANGLE.itemsize:
            raise InputError(f"{path}: more than the limit of {MAX_TRIANGLES:,} triangles")
        data = converted.read_bytes()[_STL_HEADER:]
    corners = np.frombuffer(data, _STL_TRIANGLE, len(data) // _STL_TRIANGLE.itemsize)["corners"].astype(float)
    return corners[np.isfinite(corners).all(axis=(1, 2))]


def _library(wanted_for: Path) -> ctypes.CDLL:
    try:
        from pyassimp import helper

        assimp = ctypes.CDLL(helper.search_library()[-1]._name)
    except BaseException as error:  # pyassimp's own error is no Exception
        if isinstance(error, (KeyboardInterrupt, SystemExit)):
            raise
        raise Missing(f'{wanted_for} needs python3-pyassimp, or pip install ".[meshes]"') from None
    assimp.aiCreatePropertyStore.restype = assimp.aiImportFileExWithProperties.restype = ctypes.c_void_p
    return assimp
