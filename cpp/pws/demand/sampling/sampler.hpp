// Draws negative binomial demand for a row of days.
#pragma once

#include <vector>

#include "pws/demand/sampling/inversion.hpp"
#include "pws/demand/term.hpp"

namespace pws {

// A negative binomial draw as a Poisson with a gamma mean, in a time that does not grow with it.
std::int64_t draw_by_rejection(Term term, Key key);

// Loaded once an item and drawn from once a run. A day's draw depends only on its demand, the key
// and the day. Most days invert the distribution, so that a higher mean never draws fewer units.
class Sampler {
 public:
  void load(int first_day, std::span<const double> means, std::span<const double> vmrs);

  // One value for each day, valid until `scratch` next changes.
  std::span<const std::int64_t> draw(Key key, std::vector<std::int64_t>& scratch) const;

 private:
  struct WideDay {
    std::size_t offset;
    Term term;
  };

  int first_day_ = 0;
  std::size_t days_ = 0;
  std::vector<Recurrence> blocks_;
  std::vector<WideDay> wide_days_;  // Days that would take too many steps to invert.
};

}  // namespace pws
