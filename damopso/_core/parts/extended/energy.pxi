# The extended strategy's archive for any number of objectives but two.

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan, pow
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from .base cimport CLOUD_BLOCK, Cloud, simd
from .dominance cimport MAX_OBJECTIVES, Candidate
from .rng cimport index

# Counting only where a neighbour is worse favours convergence, which many objectives need most.
# Three objectives are spread more evenly if the rest of the distance counts a little too.
cdef double SYMMETRY_OF_THREE = 0.1
# Caps the push between near twins, so that the rest of the front also decides which one stays.
# It is a share of the squared spacing of a full, even front.
cdef double SOFTENING = 0.15
cdef double FARTHEST = 1e6          # in ranges from the origin; single precision ends soon after


cdef inline float scaled(EnergyArchive archive, Py_ssize_t m, double value) noexcept nogil:
    return <float>min(max((value - archive.origin[m]) * archive.scale[m], -FARTHEST), FARTHEST)


cdef inline double fitness_of(float energy) noexcept nogil:
    """Never positive, though rounding may have left a sum below 0."""
    return -fabs(energy)


@cython.final
cdef class EnergyArchive(SpacedArchive):
    def __init__(self, domain, Py_ssize_t n_objectives, Py_ssize_t n_constraints,
                 Py_ssize_t capacity):
        SpacedArchive.__init__(self, domain, n_objectives, n_constraints, capacity)
        cdef Py_ssize_t stride = (capacity // CLOUD_BLOCK + 1) * CLOUD_BLOCK
        self.points = self.domain.arena.singles(n_objectives + 2, stride, NAN)
        self.energy, self.trial = &self.points[n_objectives, 0], &self.points[n_objectives + 1, 0]
        self.origin = self.domain.arena.reals(n_objectives)
        self.ideal = self.domain.arena.reals(n_objectives, NAN)
        self.cloud = Cloud(
            &self.points[0, 0], stride, n_objectives,
            <float>(SYMMETRY_OF_THREE if n_objectives == 3 else 0.0),
            <float>(SOFTENING * pow(capacity, -2.0 / max(n_objectives - 1, 2))),
        )

    cdef void locate(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t m
        for m in range(self.n_objectives):
            self.points[m, member] = scaled(self, m, self.table[m, member])

    cdef void admit(self, Py_ssize_t member) noexcept nogil:
        """Add the pushes between a member and those before it. No later one is located yet."""
        cdef float point[MAX_OBJECTIVES]
        cdef Py_ssize_t m
        for m in range(self.n_objectives):
            point[m] = scaled(self, m, self.table[m, member])
        self.energy[member] = simd.repel(
            &self.cloud, member, point, self.energy, self.energy
        )
        self.locate(member)

    cdef void review(self) noexcept nogil:
        cdef Py_ssize_t i
        SpacedArchive.review(self)
        for i in range(self.size):
            self.table[self.fitness, i] = fitness_of(self.energy[i])

    cdef void rate_all(self) noexcept nogil:
        cdef Py_ssize_t i
        self.changes = 0
        self.read(0, &self.origin[0])
        for i in range(self.size):
            self.points[0, i] = NAN
        for i in range(self.size):
            self.admit(i)

    cdef void entered(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t m
        self.known_ends = 0
        for m in range(self.n_objectives):
            if self.table[m, member] < self.ideal[m]:
                self.ideal[m] = self.table[m, member]
        self.admit(member)
        self.table[self.fitness, member] = fitness_of(self.energy[member])

    cdef void leaving(self, Py_ssize_t member) noexcept nogil:
        cdef Py_ssize_t m, last = self.size - 1
        cdef float point[MAX_OBJECTIVES]
        self.changes += 1
        self.known_ends = 0
        for m in range(self.n_objectives):
            point[m] = self.points[m, member]
            if self.table[m, member] == self.ideal[m]:
                self.ideal[m] = NAN
        simd.withdraw(&self.cloud, self.size, point, self.energy)
        for m in range(self.n_objectives):
            self.points[m, member] = self.points[m, last]
            self.points[m, last] = NAN
        self.energy[member] = self.energy[last]
        self.energy[last] = self.trial[last] = NAN

    cdef bint is_sole_best(self, Py_ssize_t member, const double *rival) noexcept nogil:
        """Whether an objective's best value would leave with this member."""
        cdef Py_ssize_t m
        cdef const double *values
        for m in range(self.n_objectives):
            values = &self.table[m, 0]
            if (values[member] == self.ideal[m] and values[member] < rival[m]
                    and simd.find_equal(values, 0, self.size, values[member]) == member
                    and simd.find_equal(values, member + 1, self.size, values[member]) < 0):
                return True
        return False

    cdef bint contest(self, Py_ssize_t place, const Candidate *candidate) noexcept nogil:
        cdef float point[MAX_OBJECTIVES]
        cdef float leaver[MAX_OBJECTIVES]
        cdef Py_ssize_t m, victim
        cdef float own
        cdef float *trial = self.trial
        cdef bint extends = False, spared = False
        # Sums that are only ever added to and taken from collect rounding errors.
        if self.changes > 16 * self.capacity:
            self.rate_all()
        if self.size > 2 * self.reviewed_size:
            self.review()
        for m in range(self.n_objectives):
            if isnan(self.ideal[m]):
                self.ideal[m] = self.table[m, self.best_in(m)]
            extends |= candidate.f[m] < self.ideal[m]
            point[m] = scaled(self, m, candidate.f[m])

        own = simd.repel(&self.cloud, self.size, point, self.energy, trial)
        while True:
            victim = simd.most_above(trial, self.size, -INFINITY if extends else own)
            if victim < 0:
                return False
            if not self.is_sole_best(victim, candidate.f):
                break
            trial[victim] = NAN
            spared = True
        self.dismiss(victim)
        if spared:
            self.insert(place, candidate)
            self.remove(victim)
            return True
        # The newcomer pushes the victim a last time, and then takes its column.
        for m in range(self.n_objectives):
            leaver[m], self.points[m, place] = self.points[m, victim], point[m]
            self.change_ideal(m, self.table[m, victim], candidate.f[m])
        trial[place] = own
        simd.withdraw(&self.cloud, place + 1, leaver, trial)
        trial[victim], trial[place] = trial[place], NAN
        self.energy, self.trial = trial, self.energy
        for m in range(self.n_objectives):
            self.points[m, victim], self.points[m, place] = point[m], NAN
        self.write(victim, candidate)
        self.table[self.fitness, victim] = fitness_of(own)
        self.changes += 1
        return True

    cdef void change_ideal(self, Py_ssize_t m, double leaving, double entering) noexcept nogil:
        """One value of an objective gives way to another. The ideal is known."""
        if entering < self.ideal[m]:
            self.ideal[m] = entering
        elif leaving == self.ideal[m]:
            self.ideal[m] = NAN
        elif entering != self.ideal[m]:
            return
        self.known_ends &= ~(<uint64_t>1 << m)

    cdef Py_ssize_t neighbour(self, Py_ssize_t member, unsigned int word) noexcept nogil:
        """The nearest of eight members in a row."""
        cdef float distances[8]
        cdef const float *others
        cdef float own
        cdef uint32_t bits = 0
        cdef uint32_t least = 0x7F000000U
        cdef Py_ssize_t k, m, first = index(word, self.size + 7) - 7
        first = max(min(first, self.size - 8), 0)
        for k in range(8):
            distances[k] = 0.0
        for m in range(self.n_objectives):
            others, own = &self.points[m, first], self.points[m, member]
            for k in range(8):
                distances[k] += (others[k] - own) * (others[k] - own)
        # As integers that end in k, among which 0 and the NaN of an empty column come last.
        for k in range(8):
            memcpy(&bits, distances + k, sizeof(bits))
            least = min(least, (bits - 1U) & ~7U | <uint32_t>k)
        return first + (least & 7) if least < 0x7F000000U else member

    cdef void transfer(self, object snapshot, str name) except *:
        cdef Py_ssize_t i
        SpacedArchive.transfer(self, snapshot, name)
        self.changes = snapshot.integer(f"{name}.changes", self.changes, 0, 2 ** 62)
        snapshot.array(f"{name}.origin", self.origin)
        cdef Py_ssize_t row = self.n_objectives + (self.energy > self.trial)
        snapshot.array(f"{name}.energy", self.points[row, :self.size])
        for i in range(self.size):
            self.locate(i)
