# The declarations of the parts of base.pyx.

include "parts/base/kernels.pxd"
include "parts/base/arena.pxd"
include "parts/base/orders.pxd"
include "parts/base/conditions.pxd"
include "parts/base/descriptors.pxd"
include "parts/base/catalog.pxd"
include "parts/base/domain.pxd"
include "parts/base/keys.pxd"
include "parts/base/constraints.pxd"
include "parts/base/record.pxd"
include "parts/base/pending.pxd"
include "parts/base/reading.pxd"
