#include "pws/demand/approximation.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "pws/demand/distribution.hpp"
#include "pws/demand/walk.hpp"

namespace pws {
namespace {

constexpr double kTiny = 1e-12;
constexpr std::int64_t kLongestWalk = 300;

}  // namespace

void Approximation::Walk::start(Term demand) {
  term = demand;
  const double excess = term.vmr - 1, inverse = 1 / term.vmr;
  base = term.mean * inverse;
  growth = 1 - inverse;
  next = zero = std::exp(-term.mean * (excess > 1e-6 ? std::log(term.vmr) / excess : 1));
}

inline void Approximation::Walk::up() {
  tail -= next;
  ++k;
  next *= (base + growth * static_cast<double>(k)) * portable::reciprocal(k + 1);
}

inline void Approximation::Walk::down() {
  next *= static_cast<double>(k + 1) / (base + growth * static_cast<double>(k));
  --k;
  tail += next;
}

inline void Approximation::Walk::move_to(std::int64_t point) {
  if (point < k - point || (point < k && next < 1e-200)) {
    k = -1;
    tail = 1;
    next = zero;
  }
  if (std::abs(point - k) > kLongestWalk) {
    const Distribution exact(term);
    k = point;
    tail = exact.tail(k);
    next = exact.probability(k + 1);
  }
  Walk moving = *this;  // Held in registers.
  while (moving.k < point) moving.up();
  while (moving.k > point) moving.down();
  *this = moving;
}

Approximation::Approximation(const Cumulants& cumulants) : all_(cumulants) {
  if (all_.variance < kTiny || start_smooth()) return;
  const double vmr = std::clamp((all_.third / all_.variance + 1) / 2, 1.0, 1e6);
  walk_.start({all_.variance / vmr, vmr});
}

Approximation::Approximation(Term term) : all_(Cumulants::of(term)) {
  if (all_.variance >= kTiny && !start_smooth()) walk_.start(term);
}

// Returns whether the count is smooth.
bool Approximation::start_smooth() {
  if (!all_.is_smooth()) return false;
  const double deviation = std::sqrt(all_.variance);
  bend_ = std::max(all_.third / (all_.variance * deviation), -1.0) / 6;
  scale_ = deviation / std::sqrt(1 + 2 * bend_ * bend_);
  return true;
}

Excess Approximation::over(double k) const {
  if (walk_.zero > 0) return discrete_over(k);
  if (scale_ > 0) return smooth_over(k);
  return k < all_.mean ? certain_over(k) : Excess{};
}

Excess Approximation::certain_over(double k) const {
  const double mean = all_.mean - k;
  return {1, mean, all_.variance + mean * mean};
}

Excess Approximation::discrete_over(double level) const {
  const auto [m, v] = walk_.term;
  const double shifted = level - (all_.mean - m), beyond = shifted - m - 16 * v;
  if (shifted <= -1) return certain_over(level);
  if (beyond > 0 && beyond * beyond > 36 * m * v) return {};
  walk_.move_to(shifted < 0 ? -1 : static_cast<std::int64_t>(shifted));
  const Walk& walk = walk_;
  const auto k = static_cast<double>(walk.k);
  const double part = shifted - k;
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

}  // namespace pws
