#include "pws/operations/today.hpp"

#include <algorithm>
#include <list>
#include <mutex>
#include <string>
#include <tuple>

#include "pws/model/error.hpp"
#include "pws/operations/purchasing.hpp"

namespace pws {
namespace {

// Whether the item's calendar has an order on `day` for which the forecast is too short.
bool is_unplanned_order_day(const Item& item, int day) {
  const int first_unplanned = item.order_days.back();
  if (day < first_unplanned) return false;
  const auto offsets = item.catalogue->calendar_offsets;
  if (offsets.empty() || offsets[item.index + 1] == offsets[item.index]) {
    return (day - first_unplanned) % (item.order_days[1] - item.order_days[0]) == 0;
  }
  const auto listed = item.catalogue->calendar_days.begin();
  return std::binary_search(listed + offsets[item.index], listed + offsets[item.index + 1], day);
}

struct Worker {
  // Returns the purchase.
  std::int64_t decide(const Today& today, std::span<std::int64_t> transfers) {
    const int day = today.day;
    today.stock.read(item, day, stock);
    primary.open(item, stock);

    const auto later = std::ranges::upper_bound(item.order_days, day) - item.order_days.begin();
    const int cycle = std::clamp(static_cast<int>(later) - 1, 0, item.cycles() - 1);
    const bool demand_seen = !today.placed_today.empty();
    const std::int64_t level = today.levels[item.index];
    const std::int64_t position =
        stock.system_position() + (demand_seen ? today.placed_today[item.index] : 0);
    const std::int64_t purchase =
        day == item.order_days[cycle] ? primary.quantity(cycle, level, position) : 0;
    // What may yet be late cannot be shipped on.
    primary.place(purchase, day, std::max(item.lead_days, item.lead_days_sd > 0 ? 1 : 0));
    primary.receive(day);

    positions.resize(item.regions.size());
    stock.regional_positions(item, day, positions);
    allocator.load(item, today.allocation, day, day + 1);
    allocator.allocate(day, primary.supply(day), positions, transfers);

    find_exceptions({item, stock, day, day + demand_seen, cycle, level, position, primary.net,
                     positions, primary.outstanding(), allocator.tables()},
                    found);
    if (is_unplanned_order_day(item, day)) {
      found.push_back({item.index, Exception::kUnplanned, kPrimary, day});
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
  Primary primary;
  Allocator allocator;
  std::vector<std::int64_t> positions;
  std::vector<Exception> found;
};

// A purchase that could not be planned has no price, and comes first.
auto rank(const Exception& e) {
  return std::tuple(e.kind != Exception::kUnplanned, -e.cost, e.item, e.kind, e.warehouse);
}

}  // namespace

std::vector<Exception> decide(const Catalogue& catalogue, const Today& today,
                              const Execution& execution, std::span<std::int64_t> purchases,
                              std::span<std::int64_t> transfers) {
  std::list<Worker> workers;
  std::mutex mutex;
  parallel_for(catalogue.items, execution, [&]() -> Task {
    const std::lock_guard lock(mutex);
    return [&, worker = &workers.emplace_back()](std::int64_t index) {
      worker->load(catalogue, index, today.day);
      purchases[index] =
          worker->decide(today, transfers.subspan(index * catalogue.regions, catalogue.regions));
    };
  });
  std::vector<Exception> all;
  for (const Worker& worker : workers)
    all.insert(all.end(), worker.found.begin(), worker.found.end());
  std::ranges::sort(all, {}, rank);
  return all;
}

}  // namespace pws
