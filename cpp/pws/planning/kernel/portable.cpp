#include "pws/planning/kernel/lane_kernel.hpp"
