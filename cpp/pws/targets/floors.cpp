#include "pws/targets/floors.hpp"

#include <numeric>

#include "pws/demand/distribution.hpp"
#include "pws/model/search.hpp"
#include "pws/model/shortage.hpp"

namespace pws {
namespace {

// The least position at which at most `allowed` of a day's short demand finds the region empty.
// That day is the last of the exposure, so what it misses is what it adds to the excess.
std::int64_t least_position(TermSum exposed, Term day, double allowed) {
  if (day.mean <= 0) return 0;
  const TermSum earlier{exposed.mean - day.mean, exposed.variance - day.mean * day.vmr};
  const bool any_earlier = earlier.mean > 1e-9 * exposed.mean;
  const auto enough = [&](std::int64_t position) {
    const double before = any_earlier ? Distribution(earlier.term()).loss(position) : 0;
    return Distribution(exposed.term()).loss(position) - before <= allowed * day.mean;
  };
  return least_where(std::int64_t{1}, enough);
}

void raise_target(RegionalTables::Entry& entry, Term exposed, std::int64_t target,
                  std::vector<double>& values) {
  const std::size_t offset = values.size();
  const Distribution demand(exposed);
  values.resize(offset + (target - entry.first));
  const std::span<double> table = std::span(values).subspan(offset);
  demand.tabulate(entry.first, table);
  table[0] = demand.cumulative(entry.first);
  std::partial_sum(table.begin(), table.end(), table.begin());
  entry = {entry.first, offset, table.size()};
}

}  // namespace

double short_fill_floor(const Item& item, int region) {
  if (!item.regions[region].served) return 0;
  const double floor = item.catalogue->min_short_fill_rate(item.primary, region);
  return floor > 0 ? floor : 0;
}

bool has_floors(const Item& item) {
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    if (short_fill_floor(item, r) > 0) return true;
  }
  return false;
}

void add_floors(const Item& item, int end_day, bool with_values, RegionalTables& tables) {
  tables.floors.clear();
  if (!has_floors(item)) return;
  tables.floors.resize(tables.entries.size());
  for (int r = 0; r < tables.regions; ++r) {
    const double floor = short_fill_floor(item, r);
    // An express shipment is on time, so such a region needs no stock for its floor.
    if (floor == 0 || item.regions[r].exposure_days() == 0 ||
        ships_express(item, item.regions[r])) {
      continue;
    }
    // Part of what may be late is left for the days on which the primary has nothing to send.
    const double allowed = (1 - floor) - std::min(item.usual_shortfall(), (1 - floor) / 2);
    TermSum before;
    Term day_before;
    std::int64_t position = 0;
    for (int day = tables.start; day < end_day; ++day) {
      const TermSum exposed = item.exposed_moments(day, r);
      const Region& region = item.regions[r];
      const int last = region.first_exposed_day(day) + region.exposure_days() - 1;
      Term own = item.demand(item.forecast_day(last), r, kShort);
      own.mean = std::min(own.mean, exposed.mean);
      if (exposed.mean != before.mean || exposed.variance != before.variance ||
          own.mean != day_before.mean || own.vmr != day_before.vmr) {
        checkpoint();
        position = least_position(exposed, own, allowed);
      }
      before = exposed;
      day_before = own;
      const std::size_t cell = static_cast<std::size_t>(day - tables.start) * tables.regions + r;
      tables.floors[cell] = position;
      if (position <= tables(day, r).target()) continue;
      if (with_values) {
        raise_target(tables.entries[cell], exposed.term(), position, tables.values);
      } else {
        tables.entries[cell].first = position;
      }
    }
  }
}

}  // namespace pws
