// Walks give P(X = k) for k rising by one, at a few operations each. V is double or Lanes.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "pws/demand/negative_binomial.hpp"
#include "pws/demand/term.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws::PWS_ISA {

inline constexpr auto kReciprocals = [] {
  std::array<double, 2048> table{};
  for (std::size_t k = 1; k < table.size(); ++k) table[k] = 1.0 / static_cast<double>(k);
  return table;
}();

PWS_INLINE double reciprocal(std::int64_t k) {
  return k < std::ssize(kReciprocals) ? kReciprocals[k] : 1 / static_cast<double>(k);
}

// Those of `count` numbers from `first` on. Past the table, they are put in `buffer`.
PWS_INLINE const double* reciprocals(std::int64_t first, std::int64_t count, double* buffer) {
  if (first + count <= std::ssize(kReciprocals)) return kReciprocals.data() + first;
  const auto start = static_cast<double>(first);
  for (int i = 0; i < static_cast<int>(count); ++i) buffer[i] = 1 / (start + i);
  return buffer;
}

template <class V>
struct TermOf {
  V mean;
  Ratio<V> ratio;
};

template <class V>
struct Moments {
  PWS_INLINE explicit Moments(std::span<const TermOf<V>> terms)
      : mean(0.0), variance(0.0), largest_vmr(1.0) {
    for (const TermOf<V>& term : terms) {
      mean += term.mean;
      variance += term.mean * term.ratio.vmr;
      largest_vmr = max(largest_vmr, where(term.mean > 0.0, term.ratio.vmr));
    }
  }

  // Every lane lies from lowest() to highest(), but for a chance of exp(-rarity) at each end.
  double lowest(double rarity) const {
    return std::max(std::floor(surely_above(least(mean), most(variance), rarity)), 0.0);
  }
  double highest(double rarity) const {
    return std::ceil(surely_below(most(mean), most(variance), most(largest_vmr), rarity));
  }

  V mean, variance, largest_vmr;
};

// For one negative binomial, from any start.
template <class V>
class SingleWalk {
 public:
  PWS_INLINE SingleWalk(const TermOf<V>& term, std::int64_t start)
      : term_(&term),
        k_(start),
        growth_(term.mean * term.ratio.inverse + term.ratio.decay * static_cast<double>(start)),
        p_(PWS_ISA::probability(static_cast<double>(start), term.mean, term.ratio)) {}

  PWS_INLINE const V& probability() const { return p_; }

  PWS_INLINE void step() {
    // A fresh start now and then stops rounding from growing, and revives what had underflowed.
    if (++k_ % 256 == 0) [[unlikely]] {
      *this = SingleWalk(*term_, k_);
    } else {
      p_ *= growth_ * reciprocal(k_);
      growth_ += term_->ratio.decay;
    }
  }

  // The same steps as `count` calls of step(), writing the probability before each.
  PWS_INLINE void write(V* out, std::int64_t count) {
    const V decay = term_->ratio.decay;
    double buffer[256];
    while (count > 0) {
      const std::int64_t plain = std::min(count - 1, 255 - k_ % 256);
      V p = p_, growth = growth_;
      const double* const inverses = reciprocals(k_ + 1, plain, buffer);
      PWS_UNROLL_TWICE for (std::int64_t i = 0; i < plain; ++i) {
        out[i] = p;
        p *= growth * inverses[i];
        growth += decay;
      }
      out[plain] = p_ = p;
      growth_ = growth;
      k_ += plain;
      step();
      out += plain + 1;
      count -= plain + 1;
    }
  }

 private:
  const TermOf<V>* term_;
  std::int64_t k_;
  V growth_, p_;  // growth_ is (k + 1) P(X = k + 1) / P(X = k).
};

// For a sum with several ratios. Each term has a rate a = mean / vmr, a decay q and a sum
// S(n) = p(n) + q S(n-1). With q0 the least decay,
//   (n + 1) p(n + 1) = (n q0 + the sum of a) p(n) + the sum of (q - q0) a S(n-1).
// All of it is positive, so nothing cancels. The last sum's terms are the carries: two ratios have
// only one.
template <class V>
class MixedWalk {
 public:
  // Starts at zero. The relative error is about 1e-16 times the mean.
  void start_at_zero(std::span<const TermOf<V>> terms) {
    reset(terms, 0);
    V log_zero = 0.0;
    for (const TermOf<V>& term : terms) log_zero += term.mean * term.ratio.log_zero;
    scaled_ = any(log_zero < -400.0);
    (scaled_ ? scale_ : raw_) = exp(log_zero);
    log_scale_ = log_zero;
  }

  // Starts where the distribution does and returns that point. The recursion forgets a start so far
  // out, so only the scale is unknown; a first pass to the far end finds it.
  std::int64_t start_at_foot(std::span<const TermOf<V>> terms) {
    const Moments<V> moments(terms);
    const auto start = static_cast<std::int64_t>(moments.lowest(72));
    reset(terms, start);
    scaled_ = true;
    skip(static_cast<std::int64_t>(moments.highest(40)) + 1 - start);
    const V log_total = log(passed_), shifts = shifts_;
    reset(terms, start);
    scaled_ = true;
    log_scale_ = -log_total;
    shifts_ = -shifts;
    scale_ = exp(log_scale_ + shifts_ * kLogShift);
    return start;
  }

  // Starts at n from P(X = n), P(X < n) and each term's S(n-1).
  void start_at(std::span<const TermOf<V>> terms, std::int64_t n, const V& at, const V& below,
                std::span<const V> sums) {
    reset(terms, n);
    raw_ = at;
    passed_ = below;
    for (Carry& carry : carries_) carry.value = carry.rate * sums[carry.term];
  }

  std::int64_t position() const { return k_; }
  PWS_INLINE V probability() const { return raw_ * scale_; }

  // P(X < n) and E (X - mean) [X >= n], where the walk stands at n.
  PWS_INLINE V below() const { return passed_ * scale_; }
  PWS_INLINE V upper_deviation() const {
    V total = raw_ * static_cast<double>(k_);
    for (const Carry& carry : carries_) total += carry.value / (1.0 - carry.decay);
    return total * scale_ / (1.0 - least_decay_);
  }

  PWS_INLINE void step() {
    V next = growth() * raw_;
    for (Carry& carry : carries_) {
      next += carry.value;
      carry.value = carry.value * carry.decay + carry.rate * raw_;
    }
    passed_ += raw_;
    raw_ = next * reciprocal(++k_);
    if (k_ % kStepsInRange == 0) keep_in_range();
  }

  // `count` steps, with or without writing the probability before each.
  void write(V* out, std::int64_t count) { advance<true>(out, count); }
  void skip(std::int64_t count) { advance<false>(nullptr, count); }

 private:
  static constexpr double kShift = 0x1p300, kLogShift = 300 * std::numbers::ln2;
  // The steps between looks at the range: with a scale, and without, when nothing can overflow.
  static constexpr std::int64_t kStepsInRange = 16, kStepsUnscaled = 128;

  struct Carry {
    V rate, decay, value;
    std::size_t term;
  };

  PWS_INLINE V growth() const { return rate_ + least_decay_ * static_cast<double>(k_); }

  void reset(std::span<const TermOf<V>> terms, std::int64_t start) {
    k_ = start;
    scaled_ = false;
    rate_ = log_scale_ = shifts_ = passed_ = 0.0;
    raw_ = scale_ = least_decay_ = 1.0;
    for (const TermOf<V>& term : terms) least_decay_ = min(least_decay_, term.ratio.decay);
    carries_.clear();
    for (std::size_t k = 0; k < terms.size(); ++k) {
      // Taking the rate from the rounded decay keeps the mean exact.
      const V& decay = terms[k].ratio.decay;
      const V rate = terms[k].mean * (1.0 - decay);
      rate_ += rate;
      if (any(decay > least_decay_))
        carries_.push_back({rate * (decay - least_decay_), decay, 0.0, k});
    }
  }

  template <bool kWrite>
  PWS_INLINE void advance(V* out, std::int64_t count) {
    // The form below would lose the digits of a tiny mean in the step from zero.
    const std::int64_t general = carries_.size() != 1 ? count : k_ == 0 && count > 0;
    for (std::int64_t i = 0; i < general; ++i, step()) {
      if constexpr (kWrite) out[i] = probability();
    }
    // The usual case, with the walk held in registers.
    const std::int64_t stretch = scaled_ ? kStepsInRange : kStepsUnscaled;
    double buffer[kStepsUnscaled];
    for (std::int64_t done = general; done < count;) {
      const std::int64_t steps = std::min(count - done, stretch - (k_ & (stretch - 1)));
      const double* const inverses = reciprocals(k_ + 1, steps, buffer);
      Carry& only = carries_[0];
      const V least = least_decay_, lead = rate_ - least, decay = only.decay, rate = only.rate;
      V raw = raw_, carry = only.value, passed = passed_;
      for (std::int64_t i = 0; i < steps; ++i) {
        if constexpr (kWrite) out[done + i] = raw;
        const V inverse = inverses[i], next = (least + lead * inverse) * raw + carry * inverse;
        carry = carry * decay + rate * raw;
        passed += raw;
        raw = next;
      }
      for (std::int64_t i = 0; kWrite && scaled_ && i < steps; ++i) out[done + i] *= scale_;
      raw_ = raw;
      only.value = carry;
      passed_ = passed;
      done += steps;
      k_ += steps;
      if ((k_ & (stretch - 1)) == 0) keep_in_range();
    }
  }

  // Scales down lanes that would overflow, and ends those that would turn subnormal.
  PWS_INLINE void keep_in_range() {
    if (k_ % 1024 == 0) checkpoint();
    const V size = abs(raw_);
    const auto large = size > kShift;
    const auto spent = (size < 1e-200) & (size > 0.0);
    if (!any(large) && !any(spent)) [[likely]]
      return;
    const V factor = where(large, V(1 / kShift), where(spent, V(0.0), V(1.0)));
    raw_ *= factor;
    for (Carry& carry : carries_) carry.value *= factor;
    passed_ *= where(large, factor, V(1.0));
    shifts_ += where(large, V(1.0));
    if (scaled_) scale_ = exp(log_scale_ + shifts_ * kLogShift);
  }

  std::vector<Carry> carries_;
  std::int64_t k_ = 0;
  bool scaled_ = false;  // If not, scale_ is one.
  V rate_, least_decay_;
  V raw_, passed_;  // Times scale_, these are P(X = k_) and P(X < k_).
  V scale_, log_scale_, shifts_;
};

// Starts a mixed walk in the cheaper way that keeps `accuracy`, and returns where it starts.
template <class V>
std::int64_t start(MixedWalk<V>& walk, std::span<const TermOf<V>> terms, double accuracy) {
  const Moments<V> moments(terms);
  const double mean = most(moments.mean);
  const bool short_walk = mean < 400 || mean < 2 * (moments.highest(40) - moments.lowest(72));
  if (!short_walk || 2e-16 * mean > std::max(accuracy, 1e-13)) return walk.start_at_foot(terms);
  walk.start_at_zero(terms);
  return 0;
}

}  // namespace pws::PWS_ISA
