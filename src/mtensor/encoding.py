"""Refuse an array whose netCDF attributes say that its stored numbers are not its values.

Packed arrays and missing entries are refused, whatever holds them: Zarr, HDF5 or xarray.
"""

import base64
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mtensor.errors import InputError

# Each with the value that changes nothing.
_PACKING = {"scale_factor": 1, "add_offset": 0, "_Unsigned": "false"}
# What netCDF puts where no float was written, without an attribute to say so.
_NETCDF_FILL = 9.969209968386869e36


class Encoding:
    """This holds what an array's `attrs` say of its entries. A packed array is refused."""

    def __init__(self, array: Any, name: str) -> None:
        attrs = getattr(array, "attrs", None)
        attributes = attrs if isinstance(attrs, Mapping) else {}
        for key, neutral in _PACKING.items():
            if key in attributes and np.ravel(attributes[key]).tolist() != [neutral]:
                raise InputError(
                    f"{name} is packed with {key}; open it with xarray, which unpacks it, and "
                    "pass the variable"
                )
        self._name = name
        self.markers = list(_markers(array, attributes))

    def checked(self, values: Any) -> Any:
        """Return the array or a chunk of it, unless an entry is marked as missing."""
        for marker in self.markers:
            if np.any(values == marker):
                raise InputError(
                    f"{self._name} has missing entries, which are marked by {marker:g}; fill them "
                    "first"
                )
        return values


def _markers(array: Any, attributes: Mapping[str, Any]) -> Iterator[float]:
    for key in ("_FillValue", "missing_value"):
        yield from map(_number, np.ravel(attributes.get(key, [])).tolist())
    # In Zarr's format 2, xarray keeps its marker as the fill value. 0 is only Zarr's default.
    if "_ARRAY_DIMENSIONS" in attributes and getattr(array, "fill_value", None):
        yield array.fill_value.item()
    if getattr(array, "fillvalue", None) == _NETCDF_FILL:
        yield _NETCDF_FILL


def _number(marker: Any) -> float:
    if isinstance(marker, int | float):
        return marker
    with suppress(ValueError, TypeError):
        return float(marker)
    try:
        # In Zarr's format 3, xarray writes the bytes of a float as text.
        return float(struct.unpack("<d", base64.b64decode(marker))[0])
    except (ValueError, TypeError, struct.error):
        raise InputError(f"the marker of missing entries, {marker!r}, is no number") from None
