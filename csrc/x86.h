/* The x86 intrinsics, for functions that have a target attribute. */
#ifndef DM_X86_H
#define DM_X86_H

#include <immintrin.h>

/* In Microsoft's mode, clang before 19 declares only those that the command line turns on. */
#if defined(__clang__) && defined(_MSC_VER)
#include <pmmintrin.h>
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <avx512fintrin.h>
#include <avx512dqintrin.h>
#endif
#endif
