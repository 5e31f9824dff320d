// The vector code, for any processor.
#include "pws/demand/sampling/lane_inversion.hpp"
#include "pws/targets/kernel/lane_kernel.hpp"
