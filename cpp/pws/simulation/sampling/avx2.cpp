// As in planning/kernel/avx2.cpp, shared headers come before the target is switched.
#include "pws/planning/kernel.hpp"

#ifdef PWS_HAS_AVX2
#include <immintrin.h>

#include <bit>
#include <cmath>
#include <cstring>

#include "pws/simulation/sampling/inversion.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define PWS_AVX2
#include "pws/simulation/sampling/lane_inversion.hpp"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
