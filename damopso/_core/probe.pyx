"""Calls single parts of the core from Python, so that the tests can check each on its own."""

from libc.string cimport memset

from .archive cimport Archive
from .base cimport BATCH, Domain, Proposal
from .dominance cimport Candidate
from .extended cimport ChainArchive, EnergyArchive, SpacedArchive
from .paper cimport GridArchive, Leaders, PersonalArchives
from .perturbation cimport draw_gaussian, perturb as perturb_rows
from .rng cimport Rng, draw, normal, rng_of, tabled_normal
from .search cimport State, Tally, detect_state
from .velocity cimport Particles

import numpy as np


cdef Domain reals(low, high):
    return Domain(np.array(low, float), np.array(high, float), np.zeros(len(low), np.uint8))


cdef double[:, ::1] rows_of(Domain domain, designs):
    return domain.encoded(np.array(designs, float))


cdef double[:, ::1] numbered_rows(Domain domain, Py_ssize_t n):
    return rows_of(domain, np.arange(n)[:, None])


cdef list offer_all(Archive archive, const double[:, ::1] f, Py_ssize_t batch):
    """Offer the points so many at a time, each with its row number as its design."""
    cdef double[:, ::1] rows = numbered_rows(archive.domain, f.shape[0])
    cdef Candidate candidates[BATCH]
    cdef Py_ssize_t i, n, first = 0
    memset(candidates, 0, sizeof(candidates))
    outcomes = []
    while first < f.shape[0]:
        n = min(max(batch, 1), <Py_ssize_t>BATCH, f.shape[0] - first)
        for i in range(n):
            candidates[i].row, candidates[i].f = &rows[first + i, 0], &f[first + i, 0]
            candidates[i].outcome = 0
        archive.offer(candidates, n)
        outcomes += [candidates[i].outcome for i in range(n)]
        first += n
    return outcomes


cdef list members_of(Archive archive):
    return [int(archive.design(i)[0]) for i in range(archive.size)]


def grid_archive(const double[:, ::1] f not None, Py_ssize_t capacity, Py_ssize_t batch=BATCH):
    """Return each point's outcome, and the numbers of the points that stay."""
    archive = GridArchive(reals([0], [1]), f.shape[1], 0, capacity)
    return offer_all(archive, f, batch), members_of(archive)


def spaced_archive(const double[:, ::1] f not None, Py_ssize_t capacity, scale=None,
                   Py_ssize_t batch=BATCH):
    """Return the outcomes, and the members, their fitness and the scale after a review.

    A given scale holds until that review.
    """
    kind = ChainArchive if f.shape[1] == 2 else EnergyArchive
    cdef SpacedArchive archive = kind(reals([0], [1]), f.shape[1], 0, capacity)
    if scale is not None:
        np.asarray(archive.scale)[:] = scale
        archive.reviewed_size = capacity
    outcomes = offer_all(archive, f, batch)
    archive.review()
    fitness = list(archive.table[archive.fitness, :archive.size])
    return outcomes, members_of(archive), fitness, list(archive.scale)


def leaders(const double[:, ::1] f not None, int state, bit_generator):
    """Return the members, their cells, densities and strengths, the set C and gBest."""
    cdef GridArchive archive = GridArchive(reals([0], [1]), f.shape[1], 0, f.shape[0])
    cdef Leaders chooser = Leaders(archive)
    offer_all(archive, f, BATCH)
    chooser.select(<State>state, rng_of(bit_generator))
    n = archive.size
    chosen = [int(row[0]) for row in chooser.designs[:chooser.size]]
    return (members_of(archive), np.asarray(chooser.cells).T[:n].tolist(),
            list(chooser.density[:n]), list(chooser.strength[:n]), chosen, chosen[chooser.best])


def personal_best(const double[:, ::1] f not None, Py_ssize_t capacity, target, scale):
    """Offer each point to one particle; return the number of the one nearest the target."""
    cdef Domain domain = reals([0], [1])
    cdef PersonalArchives personal = PersonalArchives(domain, 1, f.shape[1], max(capacity, 1))
    cdef double[:, ::1] rows = numbered_rows(domain, f.shape[0])
    cdef double[:, ::1] given = np.array([target, scale], float).reshape(2, f.shape[1])
    cdef Candidate candidate
    cdef Proposal proposal
    cdef Py_ssize_t i
    candidate.violation, candidate.particle, proposal.particle, proposal.b = 0.0, 0, 0, NULL
    for i in range(f.shape[0]):
        candidate.row, candidate.f = &rows[i, 0], &f[i, 0]
        personal.offer(&candidate, 1, &given[1, 0])
    personal.choose(&proposal, 1, &given[0, 0], &given[1, 0])
    return int(proposal.a[0]) if proposal.a else None


def state(Py_ssize_t a, Py_ssize_t b, Py_ssize_t n, double threshold, double stagnation):
    cdef Tally tally = Tally(a, b, n, 0)
    return <int>detect_state(&tally, threshold, stagnation)


def fly(low, high, x, v, personal, leader, double inertia, settings, bit_generator):
    """Return the position and velocity after one flight."""
    cdef Domain domain = reals(low, high)
    cdef Particles particles = Particles(domain, 1, settings.c1, settings.c2, settings.speed_limit)
    cdef double[:, ::1] rows = rows_of(domain, [x, v, personal, leader])
    cdef Proposal p
    particles.inertia = inertia
    domain.copy(&particles.velocity[0, 0], &rows[1, 0])
    p.start = p.row = &rows[0, 0]
    p.a, p.b, p.particle, p.words[3] = &rows[2, 0], &rows[3, 0], 0, draw(rng_of(bit_generator))
    particles.fly(&p, 1)
    return list(rows[0, :domain.size]), list(particles.velocity[0, :domain.size])


def perturb(low, high, elite, bit_generator):
    cdef Domain domain = reals(low, high)
    cdef double[:, ::1] rows = rows_of(domain, [elite, elite])
    cdef Rng *rng = rng_of(bit_generator)
    cdef Proposal p
    p.row, p.start = &rows[0, 0], &rows[1, 0]
    draw_gaussian(domain, &p, rng)
    perturb_rows(domain, &p, 1, rng)
    return list(rows[0, :domain.size])


def normals(Py_ssize_t n, bit_generator, bint tabled=False):
    cdef Rng *rng = rng_of(bit_generator)
    return [tabled_normal(draw(rng)) if tabled else normal(rng) for _ in range(n)]
