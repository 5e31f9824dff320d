// Builds the inversion for the instruction set PWS_TARGET, as planning/kernel/targeted.hpp does.
#include <immintrin.h>

#include <bit>
#include <cmath>
#include <cstring>

#include "pws/simulation/sampling/inversion.hpp"

#define PWS_PRAGMA_TEXT(text) _Pragma(#text)
#define PWS_PRAGMA(text) PWS_PRAGMA_TEXT(text)

#ifdef __clang__
PWS_PRAGMA(clang attribute push(__attribute__((target(PWS_TARGET))), apply_to = function))
#else
PWS_PRAGMA(GCC target(PWS_TARGET))
#endif

#include "pws/simulation/sampling/lane_inversion.hpp"

#ifdef __clang__
#pragma clang attribute pop
#endif
