// Builds the vector code for the instruction set PWS_TARGET.
//
// Everything that is shared with other files is included first. The linker keeps one copy of an
// inline function, and that copy must run on any processor.
#include <immintrin.h>

#include <bit>
#include <cstring>
#include <numbers>
#include <optional>

#include "pws/demand/sampling/inversion.hpp"
#include "pws/targets/kernel.hpp"

#define PWS_PRAGMA_TEXT(text) _Pragma(#text)
#define PWS_PRAGMA(text) PWS_PRAGMA_TEXT(text)

#ifdef __clang__
PWS_PRAGMA(clang attribute push(__attribute__((target(PWS_TARGET))), apply_to = function))
#else
PWS_PRAGMA(GCC target(PWS_TARGET))
#endif

#include "pws/demand/sampling/lane_inversion.hpp"
#include "pws/targets/kernel/lane_kernel.hpp"

#ifdef __clang__
PWS_PRAGMA(clang attribute pop)
#endif
