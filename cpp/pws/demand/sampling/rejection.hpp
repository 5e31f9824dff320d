#pragma once

#include <cstdint>

#include "pws/demand/sampling/random.hpp"
#include "pws/demand/term.hpp"

namespace pws {

// A negative binomial draw as a Poisson with a gamma mean, in a time that does not grow with it.
std::int64_t draw_by_rejection(Term term, Key key);

}  // namespace pws
