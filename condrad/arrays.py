"""Array types shared by all packages."""

from typing import Any

import numpy as np

type Floats = np.ndarray[Any, np.dtype[np.float64]]
type Integers = np.ndarray[Any, np.dtype[np.integer[Any]]]
type Booleans = np.ndarray[Any, np.dtype[np.bool_]]
