#include "pws/demand/approximation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "pws/demand/distribution.hpp"

namespace pws {
namespace {

constexpr double kTiny = 1e-12, kLongestWalk = 300;

// Up from zero through a negative binomial.
struct TailWalk {
  TailWalk(Term term, double zero)
      : base(term.mean / term.vmr), growth(1 - 1 / term.vmr), tail(1 - zero), next(zero * base) {}

  void step() {
    k += 1;
    tail -= next;
    next *= (base + growth * k) / (k + 1);
  }

  double base, growth, k = 0;
  double tail, next;  // P(X > k) and P(X = k + 1).
};

// The z with P(Z > z) = chance, to about 0.01: Tukey's lambda distribution with lambda = 0.14.
double normal_level(double chance) {
  return 4.91 * (std::pow(1 - chance, 0.14) - std::pow(chance, 0.14));
}

}  // namespace

Approximation::Approximation(const Cumulants& cumulants) : all_(cumulants) {
  const double variance = all_.variance;
  if (variance < kTiny) return;
  const double deviation = std::sqrt(variance), skew = all_.third / (variance * deviation);
  if (skew > 0.5 || variance < 9) {
    term_.vmr = std::clamp((all_.third / variance + 1) / 2, 1.0, 1e6);
    term_.mean = variance / term_.vmr;
    const double excess = term_.vmr - 1;
    zero_ = std::exp(-term_.mean * (excess > 1e-6 ? std::log(term_.vmr) / excess : 1));
  } else {
    bend_ = std::max(skew, -1.0) / 6;
    scale_ = deviation / std::sqrt(1 + 2 * bend_ * bend_);
  }
}

Excess Approximation::over(double k) const {
  if (is_discrete()) return discrete_over(k);
  if (scale_ > 0) return smooth_over(k);
  return k < all_.mean ? certain_over(k) : Excess{};
}

Excess Approximation::certain_over(double k) const {
  const double mean = all_.mean - k;
  return {1, mean, all_.variance + mean * mean};
}

Excess Approximation::discrete_over(double level) const {
  const auto [m, v] = term_;
  const double shifted = level - (all_.mean - m);
  if (shifted <= -1) return certain_over(level);
  if (shifted > m + 6 * std::sqrt(m * v) + 16 * v) return {};
  const double k = std::floor(shifted), part = shifted - k;
  TailWalk walk(term_, zero_);
  if (k < 0) {
    walk.tail = 1;
    walk.next = zero_;
  } else if (k <= kLongestWalk) {
    while (walk.k < k) walk.step();
  } else {
    const Distribution exact(term_);
    walk.tail = exact.tail(static_cast<std::int64_t>(k));
    walk.next = exact.probability(static_cast<std::int64_t>(k) + 1);
  }
  // Stein's identity, E (X - m) g(X) = E (m + (v - 1) X) (g(X + 1) - g(X)), gives both moments.
  const double tail = std::max(walk.tail, 0.0), lump = v * (k + 1) * walk.next;
  const double mean = (m - k) * tail + lump;
  const double square = (m + (v - 1) * k) * tail + lump + (v - 1 + m - k) * mean;
  return {std::max(tail - part * walk.next, 0.0), std::max(mean - part * tail, 0.0),
          std::max(square - part * (2 * mean - tail), 0.0)};
}

Excess Approximation::smooth_over(double k) const {
  const double u = (k - all_.mean) / scale_ + bend_, root = 1 + 4 * bend_ * u;
  if (root <= 0 || u < -4.5 || u > 7) return u < 0 ? certain_over(k) : Excess{};
  const double slope = std::sqrt(root), z = 2 * u / (1 + slope);
  // X - k = scale (slope W + bend W^2) with W = Z - z, and w[n] = E W^n where W > 0.
  const double density = std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
  double w[5] = {std::erfc(z / std::numbers::sqrt2) / 2};
  w[1] = density - z * w[0];
  for (int n = 2; n < 5; ++n) w[n] = (n - 1) * w[n - 2] - z * w[n - 1];
  const double square = root * w[2] + bend_ * (2 * slope * w[3] + bend_ * w[4]);
  return {std::max(w[0] - density / (2 * scale_ * std::max(slope, 0.5)), w[0] / 2),
          std::max(scale_ * (slope * w[1] + bend_ * w[2]), 0.0),
          std::max(scale_ * scale_ * square, 0.0)};
}

double Approximation::level(double chance) const {
  chance = std::clamp(chance, 1e-9, 1 - 1e-9);
  if (!is_discrete()) {
    const double z = normal_level(chance);
    return all_.mean + scale_ * (z + bend_ * (z * z - 1)) - (scale_ > 0 ? 0.5 : 0);
  }
  const double shift = all_.mean - term_.mean;
  TailWalk walk(term_, zero_);
  double before = 1;
  for (; walk.tail > chance; walk.step()) {
    if (walk.k > kLongestWalk) {
      return shift + static_cast<double>(Distribution(term_).quantile(1 - chance));
    }
    before = walk.tail;
  }
  return shift + walk.k - 1 + std::log(before / chance) / std::log(before / (walk.tail + 1e-300));
}

}  // namespace pws
