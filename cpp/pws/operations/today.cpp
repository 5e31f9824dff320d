#include "pws/operations/today.hpp"

#include <algorithm>
#include <list>
#include <mutex>
#include <string>
#include <tuple>

#include "pws/operations/purchasing.hpp"

namespace pws {
namespace {

struct Decider {
  // Returns the purchase.
  std::int64_t decide(const Today& today, std::span<std::int64_t> transfers) {
    const int day = today.day;
    today.stock.read(item, day, stock);
    purchasing.open(item, stock);

    const int cycle = item.cycle_on(day);
    const bool demand_seen = !today.placed_today.empty();
    const std::int64_t level = today.levels[item.index];
    const std::int64_t position =
        stock.system_position() + (demand_seen ? today.placed_today[item.index] : 0);
    const std::int64_t purchase =
        day == item.order_days[cycle] ? purchasing.quantity(cycle, level, position) : 0;
    // What may yet be late cannot be shipped on.
    purchasing.place(purchase, day,
                     std::max(item.arrival_of(day), item.lead_time_varies() ? day + 1 : day));
    purchasing.receive(day);

    positions.resize(item.regions.size());
    stock.regional_positions(item, day, positions);
    allocator.load(item, today.allocation, day, day + 1);
    allocator.allocate(day, purchasing.supply(day), positions, transfers);

    find_alerts({item, stock, day, day + demand_seen, cycle, level, position, purchasing.net,
                 positions, purchasing.outstanding(), allocator.tables()},
                found);
    if (item.is_unplanned_order_day(day)) {
      found.push_back({item.index, Alert::kUnplanned, kPrimary, day});
    }
    return purchase;
  }

  void load(const Catalogue& catalogue, std::int64_t index, int day) {
    item.load(catalogue, index);
    check_demand(item);
    if (day < item.target_days()) return;
    throw ItemError(index, "needs " + std::to_string(item.longest_exposure) +
                               " days of forecast after this day to set its regional targets: "
                               "extend the forecast.");
  }

  Item item;
  Stock stock;
  Purchasing purchasing;
  Allocator allocator;
  std::vector<std::int64_t> positions;
  std::vector<Alert> found;
};

// A purchase that could not be planned has no price, and comes first.
auto rank(const Alert& e) {
  return std::tuple(e.kind != Alert::kUnplanned, -e.cost, e.item, e.kind, e.warehouse);
}

}  // namespace

std::vector<Alert> decide(const Catalogue& catalogue, const Today& today,
                          const Execution& execution, std::span<std::int64_t> purchases,
                          std::span<std::int64_t> transfers) {
  std::list<Decider> deciders;
  std::mutex mutex;
  parallel_for(catalogue.items, execution, [&]() -> Task {
    const std::lock_guard lock(mutex);
    return [&, decider = &deciders.emplace_back()](std::int64_t index) {
      decider->load(catalogue, index, today.day);
      purchases[index] =
          decider->decide(today, transfers.subspan(index * catalogue.regions, catalogue.regions));
    };
  });
  std::vector<Alert> all;
  for (const Decider& decider : deciders)
    all.insert(all.end(), decider.found.begin(), decider.found.end());
  std::ranges::sort(all, {}, rank);
  return all;
}

}  // namespace pws
