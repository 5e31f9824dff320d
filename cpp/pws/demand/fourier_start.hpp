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
  // Each term must have the same ratio in all lanes.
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
    const double variance = least(where(near, moments.variance, 1e300));
    const double nodes = reach * last_turn(variance, most(moments.largest_vmr), rarity);
    const double starts = static_cast<double>(steps) / static_cast<double>(trusted);
    if (!(starts * std::max<double>(nodes, kLeastNodes) * kStepsForNode < point)) return n;

    const Sums sums = sum_nodes(circle(terms, reach), terms, point, near, rarity);
    const Lanes below = where(near, 0.5 - sums.beyond_half, where(highest > point, 0.0, 1.0));
    walk.start_at(terms, n, sums.at, below, term_sums_);
    return rising ? n + trusted : kForEver;
  }

 private:
  // A node costs about as much as this many steps of a walk.
  static constexpr std::int64_t kStepsForNode = 9, kLeastNodes = 10;
  // Below its mode, a walk's error grows with its probabilities. It may grow by exp(kLogGrowth).
  static constexpr double kLogGrowth = 2;

  // Eight nodes z, one in each lane. The weights apply to W = G(z) / z^(n - 1/2).
  struct Nodes {
    Lanes turns;          // The angle of z.
    Direction at_weight;  // Of W's real and imaginary parts, in P(X = n).
    Lanes tail_weight;    // Of its imaginary part, in P(X >= n) - 1/2.
  };
  // The same nodes, for one ratio.
  struct TermNodes {
    Lanes log_size, turns;  // Of G(z), for each unit of mean.
    Direction sum_weight;   // In S(n-1).
  };
  // The upper half of N nodes, as far as any start has needed them. The lower half mirrors it.
  struct Circle {
    std::int64_t size = 0;
    std::vector<Nodes> nodes;
    std::vector<TermNodes> terms;
  };
  struct Sums {
    Lanes at = 0.0, beyond_half = 0.0;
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
    const double chord = std::sqrt(std::expm1(2 * rarity * lumpiness / variance) / lumpiness);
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
    const auto done = static_cast<double>(circle.nodes.size() * kLanes);
    const Lanes turns = (Lanes::load(kMiddles) + done) * share;
    const auto [cosine, sine] = direction(0.5 * turns);  // Of the square root of z.
    circle.nodes.push_back({turns, {2 * share * cosine, 2 * share * sine}, share / sine});
    for (const TermOf<Lanes>& term : terms) {
      const Ratio<Lanes>& ratio = term.ratio;
      const Lanes lift = 2.0 * ratio.excess * sine, gain = 2.0 * ratio.vmr * lift * sine;
      const Lanes per_mean = 1.0 / ratio.excess, weight = 2 * share * ratio.vmr / (1.0 + gain);
      circle.terms.push_back(
          {-0.5 * log1p(gain) * per_mean,
           angle(1.0 + lift * sine, lift * cosine) * per_mean * (std::numbers::inv_pi / 2),
           {weight * cosine, -weight * (sine + lift)}});
    }
  }

  Sums sum_nodes(Circle& circle, Terms terms, double point, const Mask& near, double rarity) {
    const std::size_t count = terms.size();
    // First the logarithms, up to the node at which |G|, which only falls, no longer counts.
    values_.clear();
    const Lanes left_out = where(near, 0.0, -1000.0);
    for (std::int64_t j = 0; j < circle.size / 2; ++j) {
      const auto group = static_cast<std::size_t>(j / kLanes);
      const auto lane = static_cast<int>(j % kLanes);
      if (group == circle.nodes.size()) add_nodes(circle, terms);
      Lanes log_size = left_out, turns = circle.nodes[group].turns[lane] * (0.5 - point);
      for (std::size_t k = 0; k < count; ++k) {
        log_size += terms[k].mean * circle.terms[group * count + k].log_size[lane];
        turns += terms[k].mean * circle.terms[group * count + k].turns[lane];
      }
      if (!any(log_size > -rarity)) break;
      values_.push_back({log_size, turns});
    }
    // Short loops of their own let the processor overlap the nodes.
    for (Value& value : values_) value.real = exp(value.real);
    for (Value& value : values_) {
      const auto [cosine, sine] = direction(value.imaginary);
      value = {value.real * cosine, value.real * sine};
    }
    Sums sums;
    for (std::size_t j = 0; j < values_.size(); ++j) {
      const Nodes& nodes = circle.nodes[j / kLanes];
      sums.at += weighted(j, nodes.at_weight);
      sums.beyond_half += values_[j].imaginary * nodes.tail_weight[j % kLanes];
    }
    term_sums_.resize(count);
    for (std::size_t k = 0; k < count; ++k) {
      Lanes total = 0.0;
      for (std::size_t j = 0; j < values_.size(); ++j)
        total += weighted(j, circle.terms[j / kLanes * count + k].sum_weight);
      term_sums_[k] = total;
    }
    return sums;
  }

  PWS_INLINE Lanes weighted(std::size_t j, const Direction& weight) const {
    const auto lane = static_cast<int>(j % kLanes);
    return values_[j].real * weight.cosine[lane] + values_[j].imaginary * weight.sine[lane];
  }

  // W at one node, for each day. At first it holds the logarithm, with the angle in turns.
  struct Value {
    Lanes real, imaginary;
  };

  std::vector<double> ratios_;  // Those that the circles are for.
  std::vector<Circle> circles_;
  std::vector<Value> values_;
  std::vector<Lanes> term_sums_;
};

}  // namespace pws::PWS_ISA
