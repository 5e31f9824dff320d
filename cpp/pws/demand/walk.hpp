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

template <class V>
struct TermOf {
  V mean;
  Ratio<V> ratio;
};

template <class V>
struct Moments {
  explicit Moments(std::span<const TermOf<V>> terms) {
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

  V mean = 0.0, variance = 0.0, largest_vmr = 1.0;
};

// For one negative binomial, from any start.
template <class V>
class SingleWalk {
 public:
  PWS_INLINE SingleWalk(const TermOf<V>& term, std::int64_t start, const V& at_start)
      : term_(&term), k_(start), growth_(growth()), p_(at_start) {}

  PWS_INLINE SingleWalk(const TermOf<V>& term, std::int64_t start)
      : SingleWalk(term, start,
                   PWS_ISA::probability(static_cast<double>(start), term.mean, term.ratio)) {}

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
    while (count > 0) {
      const std::int64_t plain = std::min(count - 1, 255 - k_ % 256);
      V p = p_, growth = growth_;
      for (std::int64_t i = 0; i < plain; ++i, growth += decay) {
        out[i] = p;
        p *= growth * reciprocal(k_ + 1 + i);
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
  PWS_INLINE V growth() const {
    return term_->mean * term_->ratio.inverse + term_->ratio.decay * static_cast<double>(k_);
  }

  const TermOf<V>* term_;
  std::int64_t k_;
  V growth_, p_;  // growth_ is (k + 1) P(X = k + 1) / P(X = k).
};

// For a sum with several ratios: n p(n) = sum of a S(n-1), where each term has a = mean / vmr and
// S(n) = p(n) + q S(n-1). All of it is positive, so nothing cancels.
template <class V>
class MixedWalk {
 public:
  // Starts at zero. The relative error is about 1e-16 times the mean.
  void start_at_zero(std::span<const TermOf<V>> terms) {
    reset(terms, 0);
    for (const TermOf<V>& term : terms) log_scale_ += term.mean * term.ratio.log_zero;
    scale_ = exp(log_scale_);
  }

  // Starts where the distribution does and returns that point. The recursion forgets a start so far
  // out, so only the scale is unknown; a first pass to the far end finds it.
  std::int64_t start_at_foot(std::span<const TermOf<V>> terms) {
    const Moments<V> moments(terms);
    const auto start = static_cast<std::int64_t>(moments.lowest(72));
    const auto end = static_cast<std::int64_t>(moments.highest(40));
    reset(terms, start);
    for (total_ = raw_; k_ < end; total_ += raw_) step();
    const V log_total = log(total_), shifts = shifts_;
    reset(terms, start);
    log_scale_ = -log_total;
    shifts_ = -shifts;
    scale_ = exp(log_scale_ + shifts_ * kLogShift);
    return start;
  }

  PWS_INLINE V probability() const { return raw_ * scale_; }

  PWS_INLINE void step() {
    V carried = 0.0;
    for (TermState& state : states_) {
      carried += state.carry;
      state.carry = (state.carry + state.rate * raw_) * state.decay;
    }
    raw_ = (rate_ * raw_ + carried) * reciprocal(++k_);
    if (k_ % 16 == 0) keep_in_range();
  }

 private:
  static constexpr double kShift = 0x1p300, kLogShift = 300 * std::numbers::ln2;

  struct TermState {
    V rate, decay, carry;
  };

  void reset(std::span<const TermOf<V>> terms, std::int64_t start) {
    k_ = start;
    rate_ = log_scale_ = shifts_ = total_ = 0.0;
    raw_ = 1.0;
    states_.clear();
    for (const TermOf<V>& term : terms) {
      // Taking the rate from the rounded decay keeps the mean exact.
      const V rate = term.mean * (1.0 - term.ratio.decay);
      states_.push_back({rate, term.ratio.decay, 0.0});
      rate_ += rate;
    }
  }

  // Scales down lanes that would overflow, and ends those that would turn subnormal.
  void keep_in_range() {
    if (k_ % 1024 == 0) checkpoint();
    const auto large = raw_ > kShift;
    const auto spent = (raw_ < 1e-200) & (raw_ > 0.0);
    if (!any(large) && !any(spent)) return;
    const V factor = where(large, V(1 / kShift), where(spent, V(0.0), V(1.0)));
    raw_ *= factor;
    for (TermState& state : states_) state.carry *= factor;
    total_ *= where(large, factor, V(1.0));
    shifts_ += where(large, V(1.0));
    scale_ = exp(log_scale_ + shifts_ * kLogShift);
  }

  std::vector<TermState> states_;
  std::int64_t k_ = 0;
  V rate_, raw_, scale_, log_scale_, shifts_, total_;
};

// Starts a mixed walk in the cheaper way that keeps `accuracy`, and returns where it starts.
template <class V>
std::int64_t start(MixedWalk<V>& walk, std::span<const TermOf<V>> terms, double accuracy) {
  const Moments<V> moments(terms);
  const double mean = most(moments.mean);
  const bool short_walk = mean < 2 * (moments.highest(40) - moments.lowest(72));
  if (!short_walk || 2e-16 * mean > std::max(accuracy, 1e-13)) return walk.start_at_foot(terms);
  walk.start_at_zero(terms);
  return 0;
}

}  // namespace pws::PWS_ISA
