"""What the core builds on: the kernels, memory, the variables, and the designs and results."""

import numpy as np

cdef object empty = np.empty, zeros = np.zeros
cdef object FLOAT64 = np.dtype(np.float64), FLOAT32 = np.dtype(np.float32)
cdef object INT64 = np.dtype(np.int64), UINT32 = np.dtype(np.uint32)

include "parts/base/kernels.pxi"
include "parts/base/arena.pxi"
include "parts/base/orders.pxi"
include "parts/base/conditions.pxi"
include "parts/base/descriptors.pxi"
include "parts/base/catalog.pxi"
include "parts/base/domain.pxi"
include "parts/base/keys.pxi"
include "parts/base/constraints.pxi"
include "parts/base/goals.pxi"
include "parts/base/errors.pxi"
include "parts/base/record.pxi"
include "parts/base/pending.pxi"
include "parts/base/reading.pxi"
