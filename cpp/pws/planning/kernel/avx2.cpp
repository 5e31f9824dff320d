// The same kernel, for AVX2. Everything that is shared with other files is included before the
// target is switched: the linker keeps one copy of an inline function, and it must run anywhere.
#include "pws/planning/kernel.hpp"

#ifdef PWS_HAS_AVX2
#include <immintrin.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>
#include <optional>
#include <vector>

#include "pws/demand/tail_bounds.hpp"
#include "pws/error.hpp"
#include "pws/parallel.hpp"

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define PWS_AVX2
#include "pws/planning/kernel/lane_kernel.hpp"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
