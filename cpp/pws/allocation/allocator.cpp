#include "pws/allocation/allocator.hpp"

#include <algorithm>
#include <limits>

namespace pws {

void Allocator::load(const Item& item, Allocation rule, int first_day, int end_day) {
  item_ = &item;
  rule_ = rule;
  tables_.load(item, first_day, end_day);
  levels_.resize(item.regions.size());
  limits_.resize(item.regions.size());
}

std::int64_t Allocator::allocate(int day, const Supply& supply,
                                 std::span<const std::int64_t> positions,
                                 std::span<std::int64_t> shipments) {
  const int regions = static_cast<int>(positions.size());
  std::int64_t wanted = 0;
  for (int r = 0; r < regions; ++r) {
    limits_[r] = tables_(day, r).target();
    shipments[r] = std::max<std::int64_t>(limits_[r] - positions[r], 0);
    wanted += shipments[r];
  }
  const bool loose = item_->transfer_pack == 1;
  if (wanted == 0 || (loose && wanted <= supply.on_hand)) return wanted;

  std::ranges::copy(positions, levels_.begin());
  const std::int64_t on_hand = std::max<std::int64_t>(supply.on_hand, 0);
  std::int64_t stock = fair_.raise(day, on_hand, levels_, [](int) { return std::int64_t{0}; });
  if (stock > 0) stock = loose ? ration(day, stock) : send_packs(day, stock);
  for (int r = 0; r < regions; ++r) shipments[r] = levels_[r] - positions[r];
  return on_hand - stock;
}

// Hands out units by least marginal cost, up to the limits, and returns the stock left.
std::int64_t Allocator::ration(int day, std::int64_t stock) {
  const int regions = static_cast<int>(levels_.size());
  stock = fair_.raise(day, stock, levels_,
                      [&](int r) { return std::min(tables_(day, r).first, limits_[r]); });
  while (stock > 0) {
    // Look a stride ahead in every region. The cheapest stride is among the `stock` cheapest units.
    const std::int64_t stride = std::max<std::int64_t>(stock / regions, 1);
    int best = -1;
    double least = 0;
    for (int r = 0; r < regions; ++r) {
      if (levels_[r] >= limits_[r]) continue;
      const double cost = (item_->backorder_cost + item_->regions[r].holding_cost) *
                          tables_(day, r).at(std::min(levels_[r] + stride, limits_[r]) - 1);
      if (best < 0 || cost < least || (cost == least && ticket(day, r) < ticket(day, best))) {
        best = r, least = cost;
      }
    }
    if (best < 0) break;
    const std::int64_t units = std::min(stride, limits_[best] - levels_[best]);
    levels_[best] += units;
    stock -= units;
  }
  return stock;
}

std::int64_t Allocator::send_packs(int day, std::int64_t stock) {
  const std::int64_t pack = item_->transfer_pack;
  std::vector<std::int64_t> packs(levels_.size());
  fair_.raise(day, stock / pack, packs,
              [&](int r) { return (limits_[r] - levels_[r] + pack - 1) / pack; });
  for (std::size_t r = 0; r < packs.size(); ++r)
    levels_[r] += packs[r] * pack, stock -= packs[r] * pack;
  return stock;
}

bool Allocator::imbalanced(int day, std::span<const std::int64_t> positions) const {
  // Marginal costs, plus b + h0. A region's own next unit never costs less than its last, so the
  // two ends of a move need not be told apart.
  const double b = item_->backorder_cost;
  double cheapest_next = std::numeric_limits<double>::infinity(), dearest_last = 0;
  for (int r = 0; r < std::ssize(positions); ++r) {
    const RegionalTable table = tables_(day, r);
    const std::int64_t z = positions[r];
    const double weight = b + item_->regions[r].holding_cost;
    if (z < table.target()) cheapest_next = std::min(cheapest_next, weight * table.at(z));
    // H gives a unit above the target no worth: it might as well be at the primary.
    const double last = z > table.target() ? b + item_->holding_cost : weight * table.at(z - 1);
    dearest_last = std::max(dearest_last, last);
  }
  return cheapest_next < dearest_last * (1 - 1e-9);
}

}  // namespace pws
