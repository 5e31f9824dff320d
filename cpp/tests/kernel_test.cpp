#include <numeric>
#include <random>

#include "check.hpp"
#include "pws/demand/distribution.hpp"
#include "pws/targets/kernel.hpp"

namespace {

// The chance and the mean of an excess of one demand plus another over y, term by term.
struct PlainSum {
  PlainSum(pws::Term a, pws::Term b, std::int64_t end) : first(end), tail(end), loss(end) {
    pws::Distribution(a).tabulate(0, first);
    std::vector<double> second(end);
    pws::Distribution(b).tabulate(0, second);
    for (std::int64_t k = end - 2; k >= 0; --k) {
      tail[k] = tail[k + 1] + second[k + 1];
      loss[k] = loss[k + 1] + tail[k];
    }
  }

  void add(std::int64_t y, double& chance, double& excess) const {
    for (std::int64_t k = 0; k < std::ssize(first); ++k) {
      chance += first[k] * (k > y ? 1 : tail[y - k]);
      excess += first[k] * (k > y ? loss[0] + static_cast<double>(k - y) : loss[y - k]);
    }
  }

  std::vector<double> first, tail, loss;
};

}  // namespace

// The kernel starts its walks in several ways, by the size and lumpiness of demand, by where the
// level lies, and by where the one before lay.
TEST(days_short_are_within_the_tolerance_wherever_the_search_goes) {
  std::mt19937_64 engine(1);
  const auto uniform = [&] { return static_cast<double>(engine() >> 11) * 0x1p-53; };
  const auto spread = [&](double low, double high) {
    return low * std::pow(high / low, uniform());
  };
  const auto kernel = pws::make_kernel();
  for (int trial = 0; trial < 400; ++trial) {
    const int lead = static_cast<int>(spread(1, 40)) - 1, days = static_cast<int>(spread(1, 20));
    const double rate = spread(0.05, 400), share = uniform(), tolerance = spread(1e-13, 1e-8);
    const double vmr = trial % 5 < 2 ? 1 : spread(1, 30);
    const double long_vmr = trial % 3 == 0 ? vmr : spread(1, 100);
    // Until the first long order must leave, a day has only the short ones.
    const int grace = static_cast<int>(uniform() * (lead + 2));
    pws::Catalogue catalogue;
    catalogue.items = catalogue.regions = 1;
    catalogue.days = lead + days;
    catalogue.grace_days = grace;
    catalogue.lead_days = lead;
    catalogue.cycle_days = days;
    catalogue.holding_cost = catalogue.backorder_cost = 1;
    // In every other trial demand starts late, so some days' chances underflow long before others'.
    std::vector<double> daily(lead + days, rate);
    const int quiet_days = trial % 2 ? lead + static_cast<int>(uniform() * days) : 0;
    std::fill_n(daily.begin(), quiet_days, trial % 4 == 1 ? 0 : rate * spread(1e-9, 0.1));
    catalogue.mean = {daily.data(), pws::Field::Type::kFloat64, {0, sizeof(double)}};
    catalogue.short_share = share;
    catalogue.vmr = vmr;
    catalogue.long_vmr = long_vmr;
    pws::Item item;
    item.load(catalogue, 0);
    pws::DemandProfile profile;
    profile.load(item, 0, catalogue.days + pws::kKernelOverrun);
    kernel->attach(item, profile);
    const std::vector<double> weights(days, 1);
    const pws::CycleSummary summary = kernel->load({0, lead, weights}, tolerance);

    const double mean = summary.demand_mean, deviation = std::sqrt(summary.demand_variance);
    const double scale = deviation + std::max(vmr, long_vmr);
    std::vector<PlainSum> sums;
    for (int day = lead + 1; day <= lead + days; ++day) {
      const auto total = [&](int end) { return std::reduce(daily.begin(), daily.begin() + end); };
      sums.emplace_back(pws::Term{total(day) * share, vmr},
                        pws::Term{total(day - grace) * (1 - share), long_vmr},
                        static_cast<std::int64_t>(mean + 45 * scale + 400));
    }
    const double allowed = days * (3 * tolerance + 2e-12);
    double point = 0;
    for (int query = 0; query < 12; ++query) {
      point = query % 4 == 0 ? mean + (12 * uniform() - 6) * deviation
                             : point + (uniform() - 0.3) * deviation;
      const auto y = static_cast<std::int64_t>(std::max(point, 0.0));
      double chance = 0, excess = 0;
      for (const PlainSum& sum : sums) sum.add(y, chance, excess);
      CHECK(std::abs(kernel->days_short(y).at - chance) < allowed);
      CHECK(std::abs(kernel->outcome(y).excess - excess) < allowed * (10 * scale + excess));
    }
    std::vector<double> many(static_cast<std::size_t>(spread(1, 400)));
    const auto first = static_cast<std::int64_t>(mean * uniform());
    kernel->days_short(first, many);
    for (const std::size_t i : {std::size_t{0}, many.size() / 2, many.size() - 1}) {
      double chance = 0, excess = 0;
      for (const PlainSum& sum : sums)
        sum.add(first + static_cast<std::int64_t>(i), chance, excess);
      CHECK(std::abs(many[i] - chance) < allowed);
    }
  }
}
