#include "pws/targets/kernel/lane_kernel.hpp"
