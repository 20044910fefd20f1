# The declarations of the parts of model.pyx.

include "parts/model/transforms.pxd"
include "parts/model/process.pxd"
include "parts/model/improvement.pxd"
