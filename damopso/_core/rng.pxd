# Random numbers from a NumPy bit generator. Only basic arithmetic touches a value that is
# returned, so a seed gives the same numbers on every platform.

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport fabs, log
from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "inline.h" nogil:
    const double HALF_NORMAL "dm_half_normal"[65]


# The state of an SFC64. The core steps it in place, since a call for each draw costs more than the
# draw itself.
cdef struct Rng:
    uint64_t a, b, c, counter


cdef inline Rng *rng_of(object bit_generator) except NULL:
    """Valid for as long as the caller keeps the generator."""
    # The first field of NumPy's bitgen_t points to the state.
    cdef Rng *rng = (<Rng **>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator"))[0]
    state = bit_generator.state
    if (state["bit_generator"] != "SFC64"
            or state["state"]["state"].tolist() != [rng.a, rng.b, rng.c, rng.counter]):
        raise TypeError("the core needs NumPy's SFC64, with its four words of state in order")
    return rng


cdef inline uint64_t draw(Rng *rng) noexcept nogil:
    cdef uint64_t b = rng.b, c = rng.c, word = rng.a + b + rng.counter
    rng.a, rng.b, rng.c = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + word
    rng.counter += 1
    return word


cdef inline Rng *seed_rng(Rng *rng, uint64_t seed) noexcept nogil:
    """Give it the state of NumPy's ``SFC64(seed)``, without the cost of making one.

    That is O'Neill's seed sequence with a pool of four words.
    """
    cdef uint32_t pool[4]
    cdef uint64_t words[6]
    cdef uint32_t factor = 0x43B0D7E5U
    cdef int _, i, j
    for i in range(4):
        pool[i] = scrambled(<uint32_t>(seed >> 32 * i) if i < 2 else 0, &factor, 0x931E8875U)
    for i in range(4):
        for j in range(4):
            if i != j:
                pool[j] = 0xCA01F9DDU * pool[j] - 0x4973F715U * scrambled(pool[i], &factor,
                                                                          0x931E8875U)
                pool[j] ^= pool[j] >> 16
    factor = 0x8B51F9DDU
    for i in range(6):
        words[i] = scrambled(pool[i % 4], &factor, 0x58F38DEDU)
    rng[0] = Rng(words[0] | words[1] << 32, words[2] | words[3] << 32, words[4] | words[5] << 32, 1)
    for _ in range(12):
        draw(rng)
    return rng


cdef inline uint32_t scrambled(uint32_t word, uint32_t *factor, uint32_t growth) noexcept nogil:
    word ^= factor[0]
    factor[0] *= growth
    word *= factor[0]
    return word ^ word >> 16


cdef inline double uniform(Rng *rng) noexcept nogil:
    """On [0, 1)."""
    return <int64_t>(draw(rng) >> 11) * (1.0 / 9007199254740992.0)


cdef inline double fraction(uint64_t word) noexcept nogil:
    """The low 32 bits of a draw, on [0, 1). One draw can so serve two choices."""
    return <int64_t>(word & 0xFFFFFFFFU) * (1.0 / 4294967296.0)


cdef inline Py_ssize_t index(uint64_t word, Py_ssize_t n) noexcept nogil:
    """The low 32 bits of a draw, as one of 0 to n - 1."""
    return <Py_ssize_t>(((word & 0xFFFFFFFFU) * <uint64_t>n) >> 32)


cdef inline Py_ssize_t below(Rng *rng, Py_ssize_t n) noexcept nogil:
    return index(draw(rng), n)


cdef inline uint64_t odds(double chance) noexcept nogil:
    return <uint64_t><int64_t>(chance * 4294967296.0)


cdef inline bint happens(uint64_t word, uint64_t odds) noexcept nogil:
    """Whether the low 32 bits of a draw fall within these `odds`."""
    return (word & 0xFFFFFFFFU) < odds


cdef inline double random_sign(uint64_t word) noexcept nogil:
    """1 or -1, from the lowest bit of a draw, on which the other choices hardly depend."""
    return 1 - 2 * <int>(word & 1)


cdef inline double tabled_normal(uint64_t word) noexcept nogil:
    """The low 32 bits of a draw as a standard normal, but for the far tails. It has no branch."""
    cdef const double *knots = &HALF_NORMAL[word >> 26 & 63]
    return random_sign(word) * (knots[0] + fraction(word << 6) * (knots[1] - knots[0]))


cdef inline double normal(Rng *rng) noexcept nogil:
    """A standard normal, by the ratio of uniforms with Leva's (1992) bounds."""
    cdef uint64_t word
    cdef double u, v, x, y, q
    while True:
        word = draw(rng)
        u = 1.0 - fraction(word)
        v = 1.7156 * (fraction(word >> 32) - 0.5)
        x = u - 0.449871
        y = fabs(v) + 0.386595
        q = x * x + y * (0.196 * y - 0.25472 * x)
        if q < 0.27597 or (q <= 0.27846 and v * v <= -4.0 * u * u * log(u)):
            return v / u
