#include <algorithm>
#include <functional>

#include "check.hpp"
#include "pws/planning/planner.hpp"
#include "pws/targets/kernel/merge.hpp"

namespace {

pws::Catalogue steady(double rate, int transit_days, int lead_days, int cycle_days) {
  pws::Catalogue catalogue;
  catalogue.items = 1;
  catalogue.regions = 1;
  catalogue.days = lead_days + cycle_days + transit_days;
  catalogue.transit_days = transit_days;
  catalogue.lead_days = lead_days;
  catalogue.cycle_days = cycle_days;
  catalogue.holding_cost = 1;
  catalogue.backorder_cost = 10;
  catalogue.mean = rate;
  catalogue.short_share = 1;
  return catalogue;
}

}  // namespace

// From gwr3n/inventoryanalytics on GitHub: its two-stage serial test.
TEST(a_published_serial_system) {
  pws::Catalogue catalogue = steady(10, 6, 5, 1);
  catalogue.holding_premium = 0.5;
  catalogue.target_cap = 0.999999;
  pws::Item item;
  item.load(catalogue, 0);
  pws::Planner planner(pws::Method::kMyopic);
  const pws::CyclePlan plan = planner.plan(item, 0, 1)[0];
  CHECK(plan.level == 133);
  CHECK_NEAR(plan.cost, 26.364038, 1e-5);
  pws::RegionalTables tables;
  tables.load(item, 0, 1);
  CHECK(tables(0, 0).target() == 74);
}

TEST(the_slope_is_the_difference_of_costs_from_any_direction) {
  pws::Catalogue catalogue = steady(40, 2, 9, 19);
  catalogue.regions = 4;
  catalogue.region_share = 0.25;
  catalogue.short_share = 0.4;
  catalogue.vmr = 2;
  for (const double long_vmr : {2, 5}) {
    catalogue.long_vmr = long_vmr;
    pws::Item item;
    item.load(catalogue, 0);
    pws::Cycle cycle;
    cycle.load_item(item, pws::Accuracy::kFull);
    cycle.load(0);
    for (const int y : {1100, 1101, 1080, 300, 2500, -4, 0, 1290, 700}) {
      CHECK_NEAR(cycle.outcome(y + 1).cost - cycle.outcome(y).cost, cycle.slope_at(y), 1e-8);
    }
  }
}

TEST(merging_sorts_every_lane) {
  using pws::portable::Lanes;
  unsigned state = 1;
  for (int trial = 0; trial < 200; ++trial) {
    const auto draw = [&](unsigned count) {
      return ((state = state * 1664525 + 1013904223) >> 8) % count;
    };
    std::vector<std::int64_t> starts{0};
    std::vector<double> values;
    for (int run = 0; run <= trial % 6; ++run) {
      for (unsigned left = 1 + draw(45); left > 0; --left) values.push_back(draw(100));
      std::sort(values.begin() + starts.back(), values.end(), std::greater());
      starts.push_back(std::ssize(values));
    }
    std::vector<Lanes> rows(values.begin(), values.end());
    pws::portable::merge_runs(rows.data(), starts);
    std::sort(values.begin(), values.end(), std::greater());
    for (std::size_t i = 0; i < rows.size(); ++i) CHECK(rows[i][i % 8] == values[i]);
  }
}
