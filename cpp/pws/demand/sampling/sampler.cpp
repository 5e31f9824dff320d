#include "pws/demand/sampling/sampler.hpp"

#include "pws/demand/distribution.hpp"
#include "pws/runtime/instruction_set.hpp"

#include <cmath>
#include <numbers>

namespace pws {

namespace {

class Uniforms {
 public:
  explicit Uniforms(Key key) : key_(key) {}
  double uniform() { return key_[drawn_++].uniform(); }

 private:
  Key key_;
  std::uint64_t drawn_ = 0;
};

double normal(Uniforms& source) {
  const double radius = std::sqrt(-2 * std::log(source.uniform()));
  return radius * std::cos(2 * std::numbers::pi * source.uniform());
}

// Marsaglia and Tsang (2000), "A simple method for generating gamma variables".
double gamma(double shape, Uniforms& source) {
  const double boost = shape < 1 ? std::pow(source.uniform(), 1 / shape) : 1;
  const double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double x = normal(source), root = 1 + c * x;
    if (root <= 0) continue;
    const double v = root * root * root, u = source.uniform();
    if (u < 1 - 0.0331 * x * x * x * x || std::log(u) < x * x / 2 + d * (1 - v + std::log(v))) {
      return boost * d * v;
    }
  }
}

// From a mean of 10, Hörmann (1993), "The transformed rejection method for generating Poisson
// random variables". Below it, arrivals are counted.
std::int64_t poisson(double mean, Uniforms& source) {
  if (mean < 10) {
    const double floor = std::exp(-mean);
    std::int64_t count = 0;
    for (double product = source.uniform(); product > floor; product *= source.uniform()) ++count;
    return count;
  }
  const double b = 0.931 + 2.53 * std::sqrt(mean), a = -0.059 + 0.02483 * b;
  const double hat = 1.1239 + 1.1328 / (b - 3.4), sure = 0.9277 - 3.6224 / (b - 2);
  for (;;) {
    const double u = source.uniform() - 0.5, v = source.uniform(), edge = 0.5 - std::abs(u);
    const double real = std::floor((2 * a / edge + b) * u + mean + 0.43);
    if (real < 0 || (edge < 0.013 && v > edge)) continue;
    const auto k = static_cast<std::int64_t>(real);
    if (edge >= 0.07 && v <= sure) return k;
    if (v * hat / (a / (edge * edge) + b) <= Distribution(Term{mean, 1}).probability(k)) return k;
  }
}

}  // namespace

std::int64_t draw_by_rejection(Term term, Key key) {
  Uniforms source(key);
  const double scale = term.vmr - 1;
  // Closer to Poisson than this, the gamma's acceptance test is mostly rounding error.
  if (scale <= term.mean * 1e-13) return poisson(term.mean, source);
  return poisson(gamma(term.mean / scale, source) * scale, source);
}

void Sampler::load(int first_day, std::span<const double> means, std::span<const double> vmrs) {
  first_day_ = first_day;
  days_ = means.size();
  blocks_.resize((days_ + Recurrence::kDays - 1) / Recurrence::kDays);
  wide_days_.clear();
  if (!PWS_CHOSEN(inversion).prepare(means, vmrs, blocks_.data())) return;
  for (std::size_t offset = 0; offset < days_; ++offset) {
    if (blocks_[offset / Recurrence::kDays].zero[offset % Recurrence::kDays] == Recurrence::kWide) {
      wide_days_.push_back({offset, {means[offset], vmrs[offset]}});
    }
  }
}

std::span<const std::int64_t> Sampler::draw(Key key, std::vector<std::int64_t>& scratch) const {
  scratch.resize(blocks_.size() * Recurrence::kDays);
  PWS_CHOSEN(inversion).draw(blocks_, key, first_day_, scratch.data());
  for (const auto& [offset, term] : wide_days_) {
    scratch[offset] = draw_by_rejection(term, key[first_day_ + offset]);
  }
  return {scratch.data(), days_};
}

}  // namespace pws
