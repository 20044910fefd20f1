# The declarations of the parts of extended.pyx.

include "parts/extended/spacing.pxd"
include "parts/extended/chain.pxd"
include "parts/extended/energy.pxd"
include "parts/extended/moves.pxd"
include "parts/extended/shares.pxd"
include "parts/extended/relaxation.pxd"
