"""Handing counts and arrays to the kernel."""

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..base.arrays import Numbers


def structure(**kinds_of_field: str) -> type[ctypes.Structure]:
    """A C structure, from the names of its `counts`, `reals` and `arrays`, in their order."""
    types = {"counts": ctypes.c_int64, "reals": ctypes.c_double, "arrays": ctypes.c_void_p}
    members = [
        (name, types[kind]) for kind, names in kinds_of_field.items() for name in names.split()
    ]
    return type("Tables", (ctypes.Structure,), {"_fields_": members})


def filled(
    kind: type[ctypes.Structure], values: Mapping[str, Any], types: Mapping[str, Any]
) -> tuple[ctypes.Structure, dict[str, Numbers]]:
    """A structure with these values, and its arrays, which must be kept while it is in use.

    types: those of the arrays that are not of 64-bit integers.
    """
    tables = kind()
    arrays = {}
    for name, field_type, *_ in kind._fields_:
        value = values[name]
        if field_type is ctypes.c_void_p:
            arrays[name] = np.ascontiguousarray(value, types.get(name, np.int64))
            value = arrays[name].ctypes.data
        setattr(tables, name, value)
    return tables, arrays
