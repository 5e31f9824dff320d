// The distribution of X on eight days, near one point k: the probabilities just below it, and the
// tail and loss at it. A nearby point costs a few steps of a walk, not a new continued fraction.
#pragma once

#include <optional>

#include "pws/demand/walk.hpp"
#include "pws/targets/kernel/rows.hpp"

namespace pws::PWS_ISA {

class Window {
 public:
  // `terms` must stay in place while the window is used.
  void reset(std::span<const TermOf<Lanes>> terms, double deviation, double tolerance) {
    terms_ = terms;
    tolerance_ = tolerance;
    // Room for the search to step down without starting again, which costs a mixed walk dearly.
    slack_ = 4 + static_cast<std::int64_t>(deviation * (terms.size() > 1 ? 1.5 : 0.15));
    end_ = 0;
  }

  void release_if_large() {
    if (rows_.release_if_large()) end_ = 0;
  }

  // Moves to k >= 0 and returns the row of P(X = k). The `depth` rows before it are good too,
  // as far down as zero.
  PWS_INLINE const Lanes* move_to(std::int64_t k, std::int64_t depth) {
    const std::int64_t lowest = std::max<std::int64_t>(k - depth, 0);
    if (end_ == 0 || lowest < first_ || k > end_ + 4 * slack_ + depth + 128) {
      restart(k, std::max<std::int64_t>(lowest - slack_, 0));
    } else if (k >= end_) {
      extend(k + 1);
    }
    const Lanes* const rows = rows_.data();
    Lanes moving_tail = tail, moving_loss = loss;
    for (; at_ < k; ++at_) {
      moving_loss -= moving_tail;
      moving_tail -= rows[at_ + 1 - first_];
    }
    for (; at_ > k; --at_) {
      moving_tail += rows[at_ - first_];
      moving_loss += moving_tail;
    }
    tail = moving_tail;
    loss = moving_loss;
    return rows + (k - first_);
  }

  Lanes tail, loss;

 private:
  void restart(std::int64_t k, std::int64_t first) {
    at_ = k;
    if (terms_.size() > 1) return restart_mixed(first);
    // A short walk from zero is cheaper than the general formulas, and right to 1e-13.
    const bool from_zero = k < 160 && tolerance_ > 1e-12;
    first_ = end_ = from_zero || first < 48 ? 0 : first;
    const TermOf<Lanes>& term = terms_[0];
    single_ = SingleWalk<Lanes>(term, first_);
    extend(k + 1);
    const Lanes& p = rows_.data()[k - first_];
    if (from_zero) {
      Lanes even = 0.0, odd = k % 2 == 0 ? p : 0.0;
      for (const Lanes* row = rows_.data(); row < &p; row += 2) {
        even += row[0];
        odd += row[1];
      }
      tail = 1.0 - (even + odd);
    } else {
      tail = tails(static_cast<double>(k), term.mean, term.ratio, p, tolerance_).tail;
    }
    loss = loss_from(static_cast<double>(k), term.mean, term.ratio, p, tail);
  }

  void restart_mixed(std::int64_t first) {
    const Moments<Lanes> moments(terms_);
    const std::int64_t foot = start(mixed_, terms_, tolerance_);
    // E (k - X)+ and P(X <= k) build up from below.
    Lanes cumulative = 0.0, on_hand = 0.0;
    for (std::int64_t k = foot; k < first; ++k, mixed_.step()) {
      on_hand += cumulative;
      cumulative += mixed_.probability();
    }
    first_ = first;
    end_ = std::max(first, foot);
    std::fill_n(rows_.reserve(end_ - first_), end_ - first_, Lanes(0.0));
    extend(std::max(at_ + 1, end_));
    for (const Lanes& p : std::span(rows_.data(), at_ + 1 - first_)) {
      on_hand += cumulative;
      cumulative += p;
    }
    tail = 1.0 - cumulative;
    loss = moments.mean - static_cast<double>(at_) + on_hand;
  }

  PWS_INLINE void extend(std::int64_t end) {
    Lanes* const rows = rows_.reserve(end - first_) + (end_ - first_);
    const std::int64_t count = end - end_;
    if (terms_.size() > 1) {
      for (std::int64_t i = 0; i < count; ++i, mixed_.step()) rows[i] = mixed_.probability();
    } else {
      single_->write(rows, count);
    }
    end_ = end;
  }

  std::span<const TermOf<Lanes>> terms_;
  double tolerance_ = 0;
  std::int64_t slack_ = 0;
  Rows rows_;  // P(X = first_) ... P(X = end_ - 1)
  std::int64_t first_ = 0, end_ = 0, at_ = 0;
  std::optional<SingleWalk<Lanes>> single_;
  MixedWalk<Lanes> mixed_;
};

}  // namespace pws::PWS_ISA
