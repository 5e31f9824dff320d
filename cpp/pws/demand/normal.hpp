// A standard normal variable Z, beside a stock of z.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

namespace pws {

inline double normal_tail(double z) { return 0.5 * std::erfc(z / std::numbers::sqrt2); }

struct NormalPoint {
  explicit NormalPoint(double at) : NormalPoint(at, normal_tail(at)) {}

  // Where Z passes z with this chance: Abramowitz and Stegun's 26.2.23, which is right to 5e-4.
  static NormalPoint passed_with(double chance) {
    const double t = std::sqrt(-2 * std::log(std::min(chance, 1 - chance)));
    const double distance = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                                    (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    return {chance < 0.5 ? distance : -distance, chance};
  }

  double shortfall() const { return density - z * tail; }  // E(Z - z)+
  double left() const { return z + shortfall(); }          // E(z - Z)+
  double left_variance() const {
    return std::max((1 + z * z) * (1 - tail) + z * density - left() * left(), 0.0);
  }

  double z, tail, density;

 private:
  NormalPoint(double at, double beyond)
      : z(at),
        tail(beyond),
        density(std::exp(-at * at / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2) {}
};

inline double normal_shortfall(double z) { return NormalPoint(z).shortfall(); }

}  // namespace pws
