#include "pws/demand/distribution.hpp"

#include <cmath>

#include "check.hpp"
#include "pws/runtime/simd/elementary.hpp"

using pws::Distribution, pws::Term;

TEST(a_mean_of_one_less_than_the_ratio_is_geometric) {
  const Distribution geometric(Term{9, 10});
  for (const int k : {0, 1, 8, 9, 40, 250}) {
    CHECK_NEAR(geometric.probability(k), 0.1 * std::pow(0.9, k), 1e-12);
    CHECK_NEAR(geometric.tail(k), std::pow(0.9, k + 1), 1e-12);
    CHECK_NEAR(geometric.loss(k), 10 * std::pow(0.9, k + 1), 1e-11);
  }
}

TEST(a_sum_keeps_its_mass_mean_and_variance) {
  const Term terms[] = {{5000, 1}, {70, 30}, {0, 9}, {800, 2.5}};
  const Distribution sum(terms);
  std::vector<double> table(12'000);
  pws::tabulate(terms, 0, table);
  double mass = 0, mean = 0, variance = 0;
  for (int k = 0; k < std::ssize(table); ++k) {
    mass += table[k];
    mean += k * table[k];
    variance += (k - 5870.0) * (k - 5870.0) * table[k];
  }
  CHECK_NEAR(mass, 1, 1e-11);
  CHECK_NEAR(mean, 5870, 1e-11);
  CHECK_NEAR(variance, 5000 + 2100 + 2000, 1e-10);
  CHECK_NEAR(sum.probability(6000), table[6000], 1e-10);
  CHECK_NEAR(sum.cumulative(6000) + sum.tail(6000), 1, 1e-12);
}

TEST(the_tail_bounds_hold) {
  for (const double mean : {1e-3, 1.0, 40.0, 1e6}) {
    for (const double vmr : {1.0, 2.0, 1e4}) {
      for (const double rarity : {1.0, 20.0}) {
        const Distribution demand(Term{mean, vmr});
        const double low = std::floor(pws::surely_above(mean, mean * vmr, rarity));
        const double high = std::floor(pws::surely_below(mean, mean * vmr, vmr, rarity));
        CHECK(demand.cumulative(static_cast<std::int64_t>(low)) <= std::exp(-rarity));
        CHECK(demand.tail(static_cast<std::int64_t>(high)) <= std::exp(-rarity));
      }
    }
  }
}

TEST(lanes_match_the_standard_exp_and_log) {
  using pws::portable::Lanes;
  for (double x = -680; x < 680; x += 0.371) {
    CHECK_NEAR(exp(Lanes(x))[3], std::exp(x), 7e-16);
    CHECK_NEAR(log(Lanes(std::exp(x)))[5], std::log(std::exp(x)), 7e-16);
  }
}
