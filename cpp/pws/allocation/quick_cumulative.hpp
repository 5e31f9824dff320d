// A demand law's distribution function to a point or two, in about ten nanoseconds.
#pragma once

#include <algorithm>
#include <cmath>

namespace pws {

// The mean of a negative binomial's lumps, (vmr - 1) / ln vmr, by Simpson's rule.
inline double lump_size(double vmr) { return (1 + 4 * std::sqrt(vmr) + vmr) / 6; }

// About exp(y) for y >= 0. Arithmetic alone, so every platform makes the same decisions.
inline double quick_exp(double y) {
  double power = 1 + y / 8 * (1 + y / 16);
  power *= power, power *= power;
  return power * power;
}

// About P(D <= x), for x >= 0. The chance of no demand is taken apart, as it dominates slow and
// lumpy items. The rest is matched to a gamma law, whose fourth root is nearly normal.
inline double quick_cumulative(double x, double mean, double vmr, double lump) {
  mean = std::max(mean, 1e-6);
  const double none = 1 / quick_exp(mean / lump);
  const double given_any = mean / (1 - none);
  const double variance = std::max(given_any * (vmr + mean - given_any), 0.0) + 1.0 / 12;
  const double scale = 1 / (given_any - 0.5);
  const double spread = std::sqrt(variance) * scale;
  const double normal = 4 * (std::sqrt(std::sqrt(x * scale)) - 1) / spread + 0.375 * spread;
  const double beyond = 1 / (1 + quick_exp(std::abs(normal) * (1.6 + 0.07 * normal * normal)));
  const double some = normal > 0 ? 1 - beyond : beyond;
  return none + (1 - none) * (x > 0 ? some : 0);
}

}  // namespace pws
