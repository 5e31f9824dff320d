#include "pws/operations/stock.hpp"

#include <algorithm>

namespace pws {
namespace {

using enum Purchase::Source;

// Undated stock on order comes in equal parts with the deliveries that the calendar still owes,
// or after a full lead time if it owes none. It never counts as arriving today.
void add_undated_purchases(const Item& item, int day, std::int64_t units, Stock& stock) {
  if (units == 0) return;
  std::vector<Purchase>& parts = stock.purchases;
  const auto add = [&](int due) { parts.push_back({0, due, std::max(due, day + 1), kReported}); };
  for (int ordered = item.order_day_for(day); ordered < day; ++ordered) {
    if (item.arrival_of(ordered) >= day && item.is_order_day(ordered))
      add(item.arrival_of(ordered));
  }
  if (parts.empty()) add(item.arrival_of(day));
  for (Purchase& part : parts) part.units = units / std::ssize(parts);
  parts.back().units += units % std::ssize(parts);
}

auto lots_of(std::span<const StockReport::Lot> rows, const Item& item) {
  const auto before = [](const StockReport::Lot& row, std::int64_t i) { return row.item < i; };
  const auto first = std::lower_bound(rows.begin(), rows.end(), item.index, before);
  return std::span(first, std::lower_bound(first, rows.end(), item.index + 1, before));
}

}  // namespace

// What is overdue is expected tomorrow.
Purchase Purchase::reported(const Item& item, std::int64_t units, int due_day, int day) {
  return {units, due_day, item.receiving_day(due_day < day ? day + 1 : due_day),
          item.is_order_day(item.order_day_for(due_day)) ? kReported : kReportedOffCalendar};
}

void Stock::clear(const Item& item) {
  net.assign(1 + item.regions.size(), 0);
  purchases.clear();
  transfers.clear();
  orders.clear();
  unseen.clear();
}

std::int64_t Stock::system_position() const {
  std::int64_t position = 0;
  for (const std::int64_t units : net) position += units;
  for (const Purchase& purchase : purchases) position += purchase.units;
  for (const Transfer& transfer : transfers) position += transfer.units;
  for (const CustomerOrder& order : orders) position -= order.units;
  return position;
}

void Stock::regional_positions(const Item& item, int day, std::span<std::int64_t> positions) const {
  std::copy(net.begin() + 1, net.end(), positions.begin());
  for (const Transfer& transfer : transfers) positions[transfer.region] += transfer.units;
  for (const CustomerOrder& order : orders) {
    if (order.leave_day(item) <= day) positions[order.region] -= order.units;
  }
  for (const CustomerOrder& order : unseen) positions[order.region] += order.units;
}

void Stock::rebase(int day) {
  for (Purchase& purchase : purchases) {
    purchase.due_day -= day;
    purchase.arrival_day -= day;
  }
  for (Transfer& transfer : transfers) transfer.arrival_day -= day;
  for (CustomerOrder& order : orders) order.due_day -= day;
  for (CustomerOrder& order : unseen) order.due_day -= day;
}

void StockReport::read(const Item& item, int day, Stock& stock) const {
  stock.clear(item);
  const std::size_t row = item.index * stock.net.size();
  for (std::size_t w = 0; w < stock.net.size(); ++w)
    stock.net[w] = on_hand[row + w] - owed[row + w];
  add_undated_purchases(item, day, inbound[row], stock);
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    // It left yesterday at the latest.
    const int arrival = std::max(item.regions[r].landing_day(day - 1), day);
    if (inbound[row + 1 + r] > 0) stock.transfers.push_back({inbound[row + 1 + r], r, arrival});
  }
  for (const Lot& lot : lots_of(dated_inbound, item)) {
    const int due = static_cast<int>(lot.day), arrival = due < day ? day + 1 : due;
    if (lot.warehouse == kPrimary) {
      stock.purchases.push_back(Purchase::reported(item, lot.units, due, day));
    } else {
      stock.transfers.push_back({lot.units, static_cast<int>(lot.warehouse) - 1, arrival});
    }
  }
  for (const Lot& lot : lots_of(dated_owed, item)) {
    if (lot.day < day || lot.warehouse == kPrimary) {
      stock.net[lot.warehouse] -= lot.units;
    } else {
      stock.orders.push_back(
          {lot.units, static_cast<int>(lot.warehouse) - 1, static_cast<int>(lot.day)});
    }
  }
}

}  // namespace pws
