# The declarations of the parts of optional.pyx.

include "parts/optional/polytope.pxd"
include "parts/optional/visited.pxd"
include "parts/optional/rules.pxd"
