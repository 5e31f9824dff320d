// Builds the kernel for the instruction set PWS_TARGET.
#include <immintrin.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "pws/demand/term.hpp"
#include "pws/model/catalogue.hpp"
#include "pws/runtime/parallel.hpp"
#include "pws/runtime/simd/target_pragmas.hpp"
#include "pws/targets/kernel.hpp"

PWS_BEGIN_TARGET
#include "pws/targets/kernel/lane_kernel.hpp"
PWS_END_TARGET
