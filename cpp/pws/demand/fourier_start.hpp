// Starts a mixed walk in the middle of its distribution, in place of a long walk up from zero.
//
// With G the generating function of X, P(X = n) is the mean of G(z) / z^n around the unit circle.
// The mean over N evenly spaced nodes errs only by the chances N or more away from n. And unless X
// is small or very lumpy, |G| dies out within about a dozen nodes of z = 1. The same nodes give
// P(X < n) and the walk's sums S.
#pragma once

#include <bit>
#include <limits>

#include "pws/demand/walk.hpp"

namespace pws::PWS_ISA {

// A chance that may be neglected.
struct Tolerance {
  double chance = 0;
  double rarity = 0;  // -log(chance)
};

class FourierStart {
 public:
  using Terms = std::span<const TermOf<Lanes>>;
  static constexpr std::int64_t kForEver = std::numeric_limits<std::int64_t>::max();

  // Puts `walk` at n, to take about `steps` steps, and returns the point at which it can no longer
  // be trusted. Returns n and does nothing where walking up would be cheaper or more accurate.
  // Each term must have the same ratio in all lanes, and a mean that does not fall from lane to
  // lane.
  std::int64_t start(MixedWalk<Lanes>& walk, Terms terms, std::int64_t n, std::int64_t steps,
                     const Tolerance& tolerance) {
    if (n < kLeastNodes * kStepsForNode) return n;
    const auto point = static_cast<double>(n);
    const Moments<Lanes> moments(terms);
    const bool rising = any(moments.mean > point);
    const double rarity = tolerance.rarity + (rising ? kLogGrowth : 0);
    // Rounding in the nodes' angles grows with the mean over the deviation.
    if (tolerance.chance < (rising ? 1e-15 : 1e-16) * std::sqrt(point + 1e6)) return n;

    const Lanes spread = sqrt(2 * rarity * moments.variance);
    const Lanes lowest = max(moments.mean - spread, 0.0);
    const Lanes highest = moments.mean + spread + rarity * moments.largest_vmr;
    const std::int64_t trusted = rising ? trusted_steps(terms, point, steps, lowest) : steps;
    // In the other lanes, X is surely below n or surely beyond the trusted steps.
    const Mask near = (highest > point) & (lowest < point + static_cast<double>(trusted));
    const double reach = most(where(near, max(highest - point, point - lowest))) + 16;
    const int first_near =
        std::min(static_cast<int>(sum(where(highest > point, 0.0, 1.0))), kLanes - 1);
    const double variance = moments.variance[first_near];
    const double nodes = reach * last_turn(variance, moments.largest_vmr[kLanes - 1], rarity);
    const double starts = static_cast<double>(steps) / static_cast<double>(trusted);
    if (!(starts * std::max<double>(nodes, kLeastNodes) * kStepsForNode < point)) return n;

    Circle& used = circle(terms, reach);
    const std::size_t count = count_nodes(used, terms, first_near, rarity * std::numbers::log2e);
    const NodeSums sums = terms.size() == 2 ? sum_nodes<2>(used, count, terms, point)
                                            : sum_nodes<0>(used, count, terms, point);
    for (Lanes& sum : term_sums_) sum = where(near, sum);
    const Lanes below = where(near, 0.5 - sums.beyond_half, where(highest > point, 0.0, 1.0));
    walk.start_at(terms, n, where(near, sums.at), below, term_sums_);
    return rising ? n + trusted : kForEver;
  }

 private:
  // A node costs about as much as this many steps of a walk.
  static constexpr std::int64_t kStepsForNode = 9, kLeastNodes = 10;
  // Below its mode, a walk's error grows with its probabilities. It may grow by exp(kLogGrowth).
  static constexpr double kLogGrowth = 2;

  // A node z. The weights apply to the real and imaginary parts of W = G(z) / z^(n - 1/2).
  struct Node {
    double turns;                  // The angle of z.
    double at_real, at_imaginary;  // In P(X = n).
    double tail_imaginary;         // In P(X >= n) - 1/2.
  };
  // A node, for one ratio.
  struct TermNode {
    double log_size, turns;          // Of G(z), for each unit of mean. The logarithm is to base 2.
    double sum_real, sum_imaginary;  // In S(n-1).
  };
  // The upper half of N nodes, as far as any start has needed them. The lower half mirrors it.
  struct Circle {
    std::int64_t size = 0;
    std::vector<Node> nodes;
    std::vector<TermNode> terms;  // By node and term.
  };
  struct NodeSums {
    Lanes at, beyond_half;
  };

  // The probabilities from n on grow by at most 1 + t a step, if the sum of mean / (1 + vmr t) is
  // at most n.
  static std::int64_t trusted_steps(Terms terms, double point, std::int64_t steps,
                                    const Lanes& lowest) {
    for (; steps > 1; steps /= 2) {
      const auto length = static_cast<double>(steps);
      Lanes tilted = 0.0;
      for (const TermOf<Lanes>& term : terms)
        tilted += term.mean * (length / (length + term.ratio.vmr[0] * kLogGrowth));
      if (!any((tilted > point) & (lowest < point + length))) break;
    }
    return steps;
  }

  // About the angle, in turns, from which |G| is under exp(-rarity).
  static double last_turn(double variance, double vmr, double rarity) {
    const double lumpiness = std::max(vmr * (vmr - 1), 1e-6);
    // The square of the chord is (exp(x) - 1) / lumpiness.
    const double x = 2 * rarity * lumpiness / variance;
    double growth = x * (1.0 / 8 + x * (1.0 / 128));
    for (int doubling = 0; doubling < 3; ++doubling) growth *= 2 + growth;
    const double chord = std::sqrt(growth / lumpiness);
    return std::min(chord / (2 * std::numbers::pi), 0.5);
  }

  // Sizes have three significant bits, so that an item's cycles share a few circles.
  Circle& circle(Terms terms, double least_size) {
    const auto same = [](const TermOf<Lanes>& term, double vmr) {
      return term.ratio.vmr[0] == vmr;
    };
    if (!std::equal(terms.begin(), terms.end(), ratios_.begin(), ratios_.end(), same)) {
      ratios_.clear();
      for (const TermOf<Lanes>& term : terms) ratios_.push_back(term.ratio.vmr[0]);
      for (Circle& known : circles_) known.size = 0;
    }
    const auto wanted = static_cast<std::uint64_t>(least_size);
    const auto shift = static_cast<std::size_t>(std::bit_width(wanted) - 3);
    const std::size_t leading = wanted >> shift, index = 4 * shift + leading;
    if (index >= circles_.size()) circles_.resize(index + 1);
    Circle& found = circles_[index];
    if (found.size == 0) {
      found.size = static_cast<std::int64_t>((leading + 1) << shift);
      found.nodes.clear();
      found.terms.clear();
    }
    return found;
  }

  // A term's G(z) is (1 + (vmr - 1)(1 - z)) to the power of -mean / (vmr - 1).
  static void add_nodes(Circle& circle, Terms terms) {
    constexpr double kMiddles[kLanes] = {0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5};
    const double share = 1 / static_cast<double>(circle.size);
    const std::size_t done = circle.nodes.size(), count = terms.size();
    const Lanes turns = (Lanes::load(kMiddles) + static_cast<double>(done)) * share;
    const auto [cosine, sine] = direction(0.5 * turns);  // Of the square root of z.
    const Lanes real = 2 * share * cosine, imaginary = 2 * share * sine, tail = share / sine;
    circle.nodes.resize(done + kLanes);
    circle.terms.resize((done + kLanes) * count);
    for (int j = 0; j < kLanes; ++j)
      circle.nodes[done + j] = {turns[j], real[j], imaginary[j], tail[j]};
    for (std::size_t k = 0; k < count; ++k) {
      const Ratio<Lanes>& ratio = terms[k].ratio;
      const Lanes lift = 2.0 * ratio.excess * sine, gain = 2.0 * ratio.vmr * lift * sine;
      const Lanes per_mean = 1.0 / ratio.excess, weight = 2 * share * ratio.vmr / (1.0 + gain);
      const Lanes log_size = -0.5 * std::numbers::log2e * log1p(gain) * per_mean;
      const Lanes turn =
          angle(1.0 + lift * sine, lift * cosine) * per_mean * (std::numbers::inv_pi / 2);
      const Lanes sum_real = weight * cosine, sum_imaginary = -weight * (sine + lift);
      for (int j = 0; j < kLanes; ++j)
        circle.terms[(done + j) * count + k] = {log_size[j], turn[j], sum_real[j],
                                                sum_imaginary[j]};
    }
  }

  // Up to the node at which |G|, which only falls, no longer counts in the lane of least demand.
  static std::size_t count_nodes(Circle& circle, Terms terms, int lane, double rarity) {
    std::size_t low = 0, high = circle.nodes.size();
    const auto half = static_cast<std::size_t>(circle.size / 2);
    while (high < half && (high == 0 || log_size(circle, terms, high - 1, lane) > -rarity)) {
      add_nodes(circle, terms);
      high += kLanes;
    }
    for (high = std::min(high, half); low < high;) {
      const std::size_t middle = (low + high) / 2;
      const bool counts = log_size(circle, terms, middle, lane) > -rarity;
      low = counts ? middle + 1 : low;
      high = counts ? high : middle;
    }
    return high;
  }

  PWS_INLINE static double log_size(const Circle& circle, Terms terms, std::size_t j, int lane) {
    double total = 0;
    for (std::size_t k = 0; k < terms.size(); ++k)
      total += terms[k].mean[lane] * circle.terms[j * terms.size() + k].log_size;
    return total;
  }

  // Short loops of their own let the processor overlap the nodes. kTerms is 2, or 0 for any count.
  template <std::size_t kTerms>
  NodeSums sum_nodes(const Circle& circle, std::size_t nodes, Terms terms, double point) {
    const std::size_t count = kTerms ? kTerms : terms.size();
    if (values_.size() < nodes) values_.resize(nodes);
    Value* const values = values_.data();
    const Node* const node = circle.nodes.data();
    const TermNode* const term = circle.terms.data();
    for (std::size_t j = 0; j < nodes; ++j) {
      Lanes log_size = terms[0].mean * term[j * count].log_size;
      for (std::size_t k = 1; k < count; ++k)
        log_size += terms[k].mean * term[j * count + k].log_size;
      values[j].real = quick_exp2<10>(log_size);
    }
    for (std::size_t j = 0; j < nodes; ++j) {
      Lanes turns = node[j].turns * (0.5 - point);
      for (std::size_t k = 0; k < count; ++k) turns += terms[k].mean * term[j * count + k].turns;
      values[j].imaginary = twice_quarter_sine(turns);
    }
    NodeSums sums{0.0, 0.0};
    for (std::size_t j = 0; j < nodes; ++j) {
      const auto [cosine, sine] = direction_from(values[j].imaginary);
      const Lanes real = values[j].real * cosine, imaginary = values[j].real * sine;
      values[j] = {real, imaginary};
      sums.at += real * node[j].at_real + imaginary * node[j].at_imaginary;
      sums.beyond_half += imaginary * node[j].tail_imaginary;
    }
    double least_vmr = terms[0].ratio.vmr[0];
    for (const TermOf<Lanes>& other : terms) least_vmr = std::min(least_vmr, other.ratio.vmr[0]);
    term_sums_.assign(count, 0.0);
    for (std::size_t k = 0; k < count; ++k) {
      if (terms[k].ratio.vmr[0] == least_vmr) continue;  // The walk carries nothing for it.
      Lanes total = 0.0;
      for (std::size_t j = 0; j < nodes; ++j) {
        const TermNode& own = term[j * count + k];
        total += values[j].real * own.sum_real + values[j].imaginary * own.sum_imaginary;
      }
      term_sums_[k] = total;
    }
    return sums;
  }

  // W at one node, for each day. On the way there, it holds |W| and a sine of its angle.
  struct Value {
    Lanes real, imaginary;
  };

  std::vector<double> ratios_;  // Those that the circles are for.
  std::vector<Circle> circles_;
  std::vector<Value> values_;
  std::vector<Lanes> term_sums_;
};

}  // namespace pws::PWS_ISA
