#include "pws/demand/sampling/rejection.hpp"

#include <cmath>
#include <numbers>

#include "pws/demand/distribution.hpp"

namespace pws {
namespace {

class Stream {
 public:
  explicit Stream(Key key) : key_(key) {}
  double uniform() { return key_[drawn_++].uniform(); }

 private:
  Key key_;
  std::uint64_t drawn_ = 0;
};

double normal(Stream& stream) {
  const double radius = std::sqrt(-2 * std::log(stream.uniform()));
  return radius * std::cos(2 * std::numbers::pi * stream.uniform());
}

// Marsaglia and Tsang (2000), "A simple method for generating gamma variables".
double gamma(double shape, Stream& stream) {
  const double boost = shape < 1 ? std::pow(stream.uniform(), 1 / shape) : 1;
  const double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double x = normal(stream), root = 1 + c * x;
    if (root <= 0) continue;
    const double v = root * root * root, u = stream.uniform();
    if (u < 1 - 0.0331 * x * x * x * x || std::log(u) < x * x / 2 + d * (1 - v + std::log(v))) {
      return boost * d * v;
    }
  }
}

// From a mean of 10, Hörmann (1993), "The transformed rejection method for generating Poisson
// random variables". Below it, arrivals are counted.
std::int64_t poisson(double mean, Stream& stream) {
  if (mean < 10) {
    const double floor = std::exp(-mean);
    std::int64_t count = 0;
    for (double product = stream.uniform(); product > floor; product *= stream.uniform()) ++count;
    return count;
  }
  const double b = 0.931 + 2.53 * std::sqrt(mean), a = -0.059 + 0.02483 * b;
  const double hat = 1.1239 + 1.1328 / (b - 3.4), sure = 0.9277 - 3.6224 / (b - 2);
  for (;;) {
    const double u = stream.uniform() - 0.5, v = stream.uniform(), edge = 0.5 - std::abs(u);
    const double real = std::floor((2 * a / edge + b) * u + mean + 0.43);
    if (real < 0 || (edge < 0.013 && v > edge)) continue;
    const auto k = static_cast<std::int64_t>(real);
    if (edge >= 0.07 && v <= sure) return k;
    if (v * hat / (a / (edge * edge) + b) <= Distribution(Term{mean, 1}).probability(k)) return k;
  }
}

}  // namespace

std::int64_t draw_by_rejection(Term term, Key key) {
  Stream stream(key);
  const double scale = term.vmr - 1;
  // Closer to Poisson than this, the gamma's acceptance test is mostly rounding error.
  if (scale <= term.mean * 1e-13) return poisson(term.mean, stream);
  return poisson(gamma(term.mean / scale, stream) * scale, stream);
}

}  // namespace pws
