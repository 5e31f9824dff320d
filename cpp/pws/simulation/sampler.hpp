// Draws negative binomial demand for a row of days.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pws/demand/term.hpp"
#include "pws/simulation/random.hpp"

namespace pws {

// Loaded once an item and drawn from once a run. A day's draw depends only on its term, the key
// and the day. Most days invert the distribution, so more demand never draws fewer units.
class Sampler {
 public:
  void load(int first_day, std::span<const Term> terms);

  // One value for each term, valid until `scratch` next changes.
  std::span<const std::int64_t> draw(Key key, std::vector<std::int64_t>& scratch) const;

  // Days that are inverted side by side, by P(k+1) = P(k) * (rise + decay * k) / (k + 1).
  static constexpr int kLanes = 16;
  struct Block {
    double zero[kLanes], rise[kLanes], decay[kLanes];
  };

 private:
  struct WideDay {
    int offset;
    Term term;
  };

  int first_day_ = 0;
  std::size_t days_ = 0;
  std::vector<Block> blocks_;
  std::vector<WideDay> wide_days_;  // Too many steps to invert.
};

}  // namespace pws
