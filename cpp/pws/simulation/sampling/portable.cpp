#include "pws/simulation/sampling/lane_inversion.hpp"
