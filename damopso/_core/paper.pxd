# The declarations of the parts of paper.pyx.

include "parts/paper/grid.pxd"
include "parts/paper/leaders.pxd"
include "parts/paper/personal.pxd"
