// Points beyond which any sum of negative binomials has a chance of at most exp(-rarity).
#pragma once

#include <cmath>

namespace pws {

// The lower tail is no heavier than a normal one.
inline double surely_above(double mean, double variance, double rarity) {
  return mean - std::sqrt(2 * rarity * variance);
}

// Bernstein's inequality: the upper tail is no heavier than a gamma's of scale `largest_vmr`.
inline double surely_below(double mean, double variance, double largest_vmr, double rarity) {
  return mean > 0 ? mean + std::sqrt(2 * rarity * variance) + rarity * largest_vmr : 0;
}

}  // namespace pws
