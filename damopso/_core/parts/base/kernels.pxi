# Chooses the C kernels, once for the process.

import os


cdef extern from "kernels.h" nogil:
    enum:
        DM_MOST_SETS
    int dm_kernel_sets(Kernels *sets)
    double dm_seconds()
    double dm_fine_seconds()


cdef Kernels sets[DM_MOST_SETS]
OFFERED = tuple([sets[i].name.decode() for i in range(dm_kernel_sets(sets))])


cdef Kernels choose(str wish) except *:
    if wish in ("", "auto"):
        return sets[len(OFFERED) - 1]
    if wish in OFFERED:
        return sets[<int>OFFERED.index(wish)]
    offered = ", ".join(map(repr, sorted(["auto", *OFFERED])))
    raise ValueError(f"DAMOPSO_KERNELS: this processor offers {offered}, got {wish!r}")


cdef double seconds() noexcept nogil:
    return dm_seconds()


cdef double fine_seconds() noexcept nogil:
    return dm_fine_seconds()


simd = choose(os.environ.get("DAMOPSO_KERNELS", "").strip().lower())
IN_USE = simd.name.decode()
BEST = OFFERED[len(OFFERED) - 1]
