#include "pws/targets/regional_tables.hpp"

#include "pws/targets/floors.hpp"
#include "pws/targets/kernel.hpp"

#include <algorithm>
#include <utility>

namespace pws {

struct RegionalTables::Scratch {
  DemandProfile profile;
  std::unique_ptr<Kernel> kernel = make_kernel();
};

void RegionalTables::fill(const Item& item, int first_day, int end_day, bool with_values) {
  // A copy of these tables must not work in the original's scratch memory.
  if (scratch_.use_count() != 1) scratch_ = std::make_shared<Scratch>();
  scratch_->profile.load(item, first_day, end_day + item.longest_exposure + kKernelOverrun);
  scratch_->kernel->attach(item, scratch_->profile);
  scratch_->kernel->tabulate(first_day, end_day, with_values, *this);
  add_floors(item, end_day, with_values, *this);
}

std::vector<std::vector<TargetChange>> target_changes(const Catalogue& catalogue, int days,
                                                      const Execution& execution) {
  constexpr std::int64_t kPiece = 64;
  std::vector<std::vector<TargetChange>> pieces((catalogue.items + kPiece - 1) / kPiece);
  parallel_for(std::ssize(pieces), execution, [&] {
    return [&, item = Item(), tables = RegionalTables(),
            rows = std::vector<TargetChange>()](std::int64_t piece) mutable {
      rows.clear();
      for (auto index = piece * kPiece; index < std::min((piece + 1) * kPiece, catalogue.items);
           ++index) {
        checkpoint();
        item.load(catalogue, index);
        check_demand(item);
        const int end = std::min(days, item.target_days());
        tables.load_targets(item, 0, end);
        for (int region = 0; region < catalogue.regions; ++region) {
          for (int day = 0; day < end && item.regions[region].served; ++day) {
            const std::int64_t target = tables(day, region).target();
            if (day > 0 && target == rows.back().target) continue;
            rows.push_back({static_cast<std::int32_t>(index), region, day, target});
          }
        }
      }
      pieces[piece] = rows;
    };
  });
  return pieces;
}

void split(const Item& item, const RegionalTables& tables, int day, std::int64_t stock,
           std::span<std::int64_t> positions) {
  std::fill(positions.begin(), positions.end(), 0);
  if (stock < 0) {
    const auto distance = [](const Region& r) { return std::pair(!r.served, r.transit_days()); };
    const auto nearest = std::min_element(
        item.regions.begin(), item.regions.end(),
        [&](const Region& a, const Region& b) { return distance(a) < distance(b); });
    positions[nearest - item.regions.begin()] = stock;
    return;
  }
  std::vector<std::pair<double, int>> marginals;
  for (int region = 0; region < std::ssize(positions); ++region) {
    // Units below a table's first row are certain to sell, so they come before all others.
    const RegionalTable table = tables(day, region);
    positions[region] = std::min(table.first, stock);
    stock -= positions[region];
    const double rate = item.backorder_cost + item.regions[region].holding_cost;
    for (const double cumulative : table.cumulative)
      marginals.emplace_back(rate * cumulative, region);
  }
  const auto end = marginals.begin() + std::min<std::int64_t>(stock, std::ssize(marginals));
  std::nth_element(marginals.begin(), end, marginals.end());
  for (auto unit = marginals.begin(); unit != end; ++unit) ++positions[unit->second];
}

}  // namespace pws
