"""The guided strategy's Gaussian processes and acquisition functions, as compiled objectives."""

include "parts/model/features.pxi"
include "parts/model/transforms.pxi"
include "parts/model/fronts.pxi"
include "parts/model/kernel.pxi"
include "parts/model/process.pxi"
include "parts/model/improvement.pxi"
include "parts/model/acquisition.pxi"
