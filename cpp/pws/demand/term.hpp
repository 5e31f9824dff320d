#pragma once

namespace pws {

// Negative binomial demand. A variance-to-mean ratio of one is Poisson.
struct Term {
  double mean = 0;
  double vmr = 1;
};

}  // namespace pws
