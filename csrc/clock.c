/* A clock that can be read without the GIL. Python's is not in the stable ABI. */
#ifdef _WIN32
#include <windows.h>
#else
#ifndef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#endif
#include <time.h>
#endif

#include "kernels.h"

#ifdef _WIN32
double dm_fine_seconds(void)
{
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}

double dm_seconds(void) { return dm_fine_seconds(); }
#else
static double read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double dm_fine_seconds(void) { return read_clock(CLOCK_MONOTONIC); }

double dm_seconds(void)
{
#ifdef CLOCK_MONOTONIC_COARSE
    return read_clock(CLOCK_MONOTONIC_COARSE);
#else
    return dm_fine_seconds();
#endif
}
#endif
