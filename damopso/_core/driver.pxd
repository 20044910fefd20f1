# The declarations of the parts of driver.pyx.

include "parts/driver/evaluator.pxd"
