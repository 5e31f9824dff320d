#include "pws/operations/stock.hpp"

#include <algorithm>

namespace pws {
namespace {

using enum Purchase::Source;

// Before its first order, an item is taken to have been ordered at its first cycle's interval.
bool is_order_day(const Item& item, int day) {
  const std::vector<int>& days = item.order_days;
  if (day >= days[0]) return std::ranges::binary_search(days, day);
  return (days[0] - day) % (days[1] - days[0]) == 0;
}

// Undated stock on order comes in equal parts with the deliveries that the calendar still owes,
// or after a full lead time if it owes none. It never counts as arriving today.
void add_undated_purchases(const Item& item, int day, std::int64_t units, Stock& stock) {
  if (units == 0) return;
  std::vector<Purchase>& parts = stock.purchases;
  const auto add = [&](int due) { parts.push_back({0, due, std::max(due, day + 1), kReported}); };
  for (int ordered = day - item.lead_days; ordered < day; ++ordered) {
    if (is_order_day(item, ordered)) add(ordered + item.lead_days);
  }
  if (parts.empty()) add(day + item.lead_days);
  for (Purchase& part : parts) part.units = units / std::ssize(parts);
  parts.back().units += units % std::ssize(parts);
}

auto rows_of(std::span<const StockReport::Row> rows, const Item& item) {
  const auto before = [](const StockReport::Row& row, std::int64_t i) { return row.item < i; };
  const auto first = std::lower_bound(rows.begin(), rows.end(), item.index, before);
  return std::span(first, std::lower_bound(first, rows.end(), item.index + 1, before));
}

}  // namespace

void Stock::clear(const Item& item) {
  net.assign(1 + item.regions.size(), 0);
  purchases.clear(), transfers.clear(), orders.clear();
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
    const int leaves = order.due_day - item.regions[order.region].transit_days;
    if (leaves <= day) positions[order.region] -= order.units;
  }
}

void Stock::rebase(int day) {
  for (Purchase& purchase : purchases) purchase.due_day -= day, purchase.arrival_day -= day;
  for (Transfer& transfer : transfers) transfer.arrival_day -= day;
  for (CustomerOrder& order : orders) order.due_day -= day;
}

void StockReport::read(const Item& item, int day, Stock& stock) const {
  stock.clear(item);
  const std::size_t row = item.index * stock.net.size();
  for (std::size_t w = 0; w < stock.net.size(); ++w)
    stock.net[w] = on_hand[row + w] - owed[row + w];
  add_undated_purchases(item, day, inbound[row], stock);
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    // It left yesterday at the latest.
    const int arrival = day + std::max(item.regions[r].transit_days - 1, 0);
    if (inbound[row + 1 + r] > 0) stock.transfers.push_back({inbound[row + 1 + r], r, arrival});
  }
  for (const Row& lot : rows_of(dated_inbound, item)) {
    // What is overdue is expected tomorrow.
    const int due = static_cast<int>(lot.day), arrival = due < day ? day + 1 : due;
    if (lot.warehouse == kPrimary) {
      stock.purchases.push_back(
          {lot.units, due, arrival,
           is_order_day(item, due - item.lead_days) ? kReported : kReportedOffCalendar});
    } else {
      stock.transfers.push_back({lot.units, static_cast<int>(lot.warehouse) - 1, arrival});
    }
  }
  for (const Row& lot : rows_of(dated_owed, item)) {
    if (lot.day < day || lot.warehouse == kPrimary) {
      stock.net[lot.warehouse] -= lot.units;
    } else {
      stock.orders.push_back(
          {lot.units, static_cast<int>(lot.warehouse) - 1, static_cast<int>(lot.day)});
    }
  }
}

}  // namespace pws
