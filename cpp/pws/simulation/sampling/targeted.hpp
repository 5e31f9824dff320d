// Builds the inversion for the instruction set PWS_TARGET.
#include <immintrin.h>

#include <bit>
#include <cmath>
#include <cstring>

#include "pws/simd/targeted.hpp"
#include "pws/simulation/sampling/inversion.hpp"

PWS_BEGIN_TARGET
#include "pws/simulation/sampling/lane_inversion.hpp"
PWS_END_TARGET
