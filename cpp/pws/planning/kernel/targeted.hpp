// Builds the kernel for the instruction set PWS_TARGET.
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
#include "pws/simd/targeted.hpp"

PWS_BEGIN_TARGET
#include "pws/planning/kernel/lane_kernel.hpp"
PWS_END_TARGET
