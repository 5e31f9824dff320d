// The distribution of X on eight days, near one point k: the probabilities just below it, and the
// tail and loss at it. A nearby point costs a few steps of a walk, not a new continued fraction.
#pragma once

#include <optional>

#include "pws/demand/fourier_start.hpp"
#include "pws/targets/kernel/rows.hpp"

namespace pws::PWS_ISA {

class Window {
 public:
  // `terms` and `fourier` must stay in place while the window is used.
  void reset(std::span<const TermOf<Lanes>> terms, double deviation, const Tolerance& tolerance,
             FourierStart& fourier) {
    terms_ = terms;
    deviation_ = deviation;
    tolerance_ = tolerance;
    fourier_ = &fourier;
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
      restart(k, lowest);
    } else {
      reach(k);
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

  PWS_INLINE void reach(std::int64_t k) {
    if (k >= end_) extend(k + 1);
  }

  Lanes tail, loss;

 private:
  // Leaves room below `lowest` for the search to step down without starting again.
  std::int64_t with_slack(std::int64_t lowest, double deviations) {
    slack_ = 4 + static_cast<std::int64_t>(deviation_ * deviations);
    return std::max<std::int64_t>(lowest - slack_, 0);
  }

  void restart(std::int64_t k, std::int64_t lowest) {
    at_ = k;
    if (terms_.size() > 1) return restart_mixed(k, lowest);
    const std::int64_t first = with_slack(lowest, 0.15);
    const TermOf<Lanes>& term = terms_[0];
    // A short walk from zero is the cheaper way to the tail, and is right to 1e-13.
    const bool from_zero = k < 160 && tolerance_.chance > 1e-12;
    first_ = end_ = from_zero || first < 48 ? 0 : first;
    single_ = SingleWalk<Lanes>(term, first_);
    extend(k + 1);
    const Lanes& p = rows_.data()[k - first_];
    tail = from_zero
               ? 1.0 - sum_of_rows(k + 1)
               : tails(static_cast<double>(k), term.mean, term.ratio, p, tolerance_.chance).tail;
    loss = loss_from(static_cast<double>(k), term.mean, term.ratio, p, tail);
  }

  PWS_INLINE Lanes sum_of_rows(std::int64_t count) {
    const Lanes* const rows = rows_.data();
    Lanes even = 0.0, odd = count % 2 ? rows[count - 1] : 0.0;
    for (std::int64_t i = 1; i < count; i += 2) {
      even += rows[i - 1];
      odd += rows[i];
    }
    return even + odd;
  }

  void restart_mixed(std::int64_t k, std::int64_t lowest) {
    end_ = with_slack(lowest, 0.15);
    if (!jump(k + 1)) {
      end_ = with_slack(lowest, 1.5);  // To start again would cost far more.
      walk_up();
    }
    first_ = end_;
    extend(k + 1);
    Lanes mean = 0.0;
    for (const TermOf<Lanes>& term : terms_) mean += term.mean;
    tail = 1.0 - mixed_.below();
    loss = (mean - static_cast<double>(k)) * tail + mixed_.upper_deviation();
  }

  // The two ways to bring the mixed walk to end_. The first may decline.
  bool jump(std::int64_t end) {
    trusted_ = fourier_->start(mixed_, terms_, end_, end + slack_ - end_, tolerance_);
    return trusted_ > end_;
  }
  void walk_up() {
    mixed_.skip(end_ - start(mixed_, terms_, tolerance_.chance));
    trusted_ = FourierStart::kForEver;
  }

  void extend(std::int64_t end) {
    Lanes* const rows = rows_.reserve(end - first_);
    if (terms_.size() > 1) return extend_mixed(rows, end);
    single_->write(rows + (end_ - first_), end - end_);
    end_ = end;
  }

  void extend_mixed(Lanes* rows, std::int64_t end) {
    while (end_ < end) {
      if (end_ == trusted_ && !jump(end)) walk_up();
      // A walk from the distribution's foot can begin above the window.
      for (; end_ < std::min(mixed_.position(), end); ++end_) rows[end_ - first_] = 0.0;
      const std::int64_t count = std::min(trusted_, end) - end_;
      mixed_.write(rows + (end_ - first_), count);
      end_ += count;
    }
  }

  std::span<const TermOf<Lanes>> terms_;
  double deviation_ = 0;
  Tolerance tolerance_;
  std::int64_t slack_ = 0;
  Rows rows_;  // P(X = first_) ... P(X = end_ - 1)
  std::int64_t first_ = 0, end_ = 0, at_ = 0;
  std::optional<SingleWalk<Lanes>> single_;
  MixedWalk<Lanes> mixed_;
  FourierStart* fourier_ = nullptr;
  std::int64_t trusted_ = 0;  // The mixed walk must start afresh here.
};

}  // namespace pws::PWS_ISA
