#include "pws/demand/sampling/lane_inversion.hpp"
