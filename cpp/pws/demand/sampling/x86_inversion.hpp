// Builds the inversion for the instruction set PWS_TARGET.
#include <immintrin.h>

#include <bit>
#include <cmath>
#include <cstring>

#include "pws/demand/sampling/inversion.hpp"
#include "pws/runtime/simd/target_pragmas.hpp"

PWS_BEGIN_TARGET
#include "pws/demand/sampling/lane_inversion.hpp"
PWS_END_TARGET
