// Builds the kernel for the instruction set PWS_TARGET. Everything shared with other files is
// included first: the linker keeps one copy of an inline function, and that must run anywhere.
#include <immintrin.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "pws/demand/tail_bounds.hpp"
#include "pws/error.hpp"
#include "pws/parallel.hpp"
#include "pws/planning/kernel.hpp"

#define PWS_PRAGMA_TEXT(text) _Pragma(#text)
#define PWS_PRAGMA(text) PWS_PRAGMA_TEXT(text)

#ifdef __clang__
PWS_PRAGMA(clang attribute push(__attribute__((target(PWS_TARGET))), apply_to = function))
#else
PWS_PRAGMA(GCC target(PWS_TARGET))
#endif

#include "pws/planning/kernel/lane_kernel.hpp"

#ifdef __clang__
#pragma clang attribute pop
#endif
