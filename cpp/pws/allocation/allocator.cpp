#include "pws/allocation/allocator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "pws/model/shortage.hpp"

namespace pws {
namespace {

// Costs this close, relatively, are equal, and so are chances this close to zero. It keeps
// decisions from turning on the rounding in the tables.
constexpr double kTie = 1e-9;

// The position up to which every unit is as good as sold.
std::int64_t surely_needed(const RegionalTable& table) {
  const auto chances = table.cumulative;
  if (chances.empty() || chances[0] >= kTie) return table.first;
  return table.first + (std::ranges::lower_bound(chances, kTie) - chances.begin());
}

}  // namespace

void Allocator::load(const Item& item, Allocation rule, int first_day, int end_day) {
  item_ = &item;
  rule_ = rule;
  tables_.load(item, first_day, end_day);
  if (item.transfer_pack > 1) pack_chances_.load(item, first_day, end_day);
  if (rule == Allocation::kHoldBack) hold_back_.load(item, first_day, end_day);
  for (auto* column : {&held_, &wanted_, &granted_, &tried_}) column->resize(item.regions.size());
  offers_.resize(item.regions.size());
  stranding_harm_ = item.has_cross_shipping ? stranding_harm(item) : 1;
  const double reach = pool_reach(item);
  slopes_.clear();
  for (const Region& region : item.regions) {
    const double base =
        (1 - item.regional_worth(region)) * (item.backorder_cost + item.holding_cost);
    const double spared = (region.holding_cost - item.holding_cost) * (1 - 1 / reach);
    slopes_.push_back({base, item.backorder_cost + region.holding_cost - spared - base});
  }
}

void Allocator::allocate(int day, const Supply& supply, std::span<const std::int64_t> positions,
                         std::span<std::int64_t> shipments) {
  if (item_->catalogue->has_calendars) positions = without_idle_debts(day, positions);
  if (!tables_.any_floor()) return share(day, supply, positions, shipments);
  Supply left = supply;
  left.on_hand -= raise_to_floors(day, supply.on_hand, positions);
  share(day, left, floored_, shipments);
  for (std::size_t r = 0; r < positions.size(); ++r) shipments[r] += floored_[r] - positions[r];
}

// Floors come after what is owed and before all else. Sets `floored_` and returns the units used.
std::int64_t Allocator::raise_to_floors(int day, std::int64_t on_hand,
                                        std::span<const std::int64_t> positions) {
  floored_.assign(positions.begin(), positions.end());
  std::int64_t stock = on_hand;
  for (const std::int64_t position : positions) stock += std::min<std::int64_t>(position, 0);
  if (stock <= 0) return 0;
  const std::int64_t pack = item_->transfer_pack;
  for (std::int64_t& position : floored_) position = std::max<std::int64_t>(position, 0);
  std::ranges::fill(granted_, 0);
  const std::int64_t unsent = fair_.raise(day, stock / pack, granted_, [&](int r) {
    return item_->regions[r].dispatches(day)
               ? (tables_.floor(day, r) - floored_[r] + pack - 1) / pack
               : 0;
  });
  for (std::size_t r = 0; r < floored_.size(); ++r) floored_[r] += granted_[r] * pack;
  return on_hand - stock % pack - unsent * pack;
}

void Allocator::share(int day, const Supply& supply, std::span<const std::int64_t> positions,
                      std::span<std::int64_t> shipments) {
  const int regions = static_cast<int>(positions.size());
  const std::int64_t pack = item_->transfer_pack;
  std::int64_t owed = 0, gaps = 0;
  const bool some_idle = item_->catalogue->has_calendars;
  for (int r = 0; r < regions; ++r) {
    const std::int64_t held = std::max<std::int64_t>(positions[r], 0);
    const bool idle = some_idle && !item_->regions[r].dispatches(day);
    const std::int64_t gap = idle ? 0 : std::max<std::int64_t>(tables_(day, r).target() - held, 0);
    owed += held - positions[r];
    gaps += gap;
    shipments[r] = held - positions[r] + gap;
    held_[r] = held;
    wanted_[r] = gap;
  }
  std::int64_t stock = supply.on_hand - owed;
  const bool holds_back = rule_ == Allocation::kHoldBack;
  if (stock >= gaps && (gaps == 0 || (pack == 1 && !holds_back))) return;
  if (stock <= 0) {
    std::ranges::fill(shipments, 0);
    fair_.raise(day, supply.on_hand, shipments, [&](int r) { return held_[r] - positions[r]; });
    return;
  }

  if (holds_back && item_->longest_lag > 0) stock -= reserve(day, stock);
  const std::int64_t available = pack == 1 ? stock : stock / pack;
  for (int r = 0; r < regions; ++r) {
    if (pack > 1) wanted_[r] = last_above(0, day, r, 0, (wanted_[r] + pack - 1) / pack);
    wanted_[r] = std::min(wanted_[r], available);
  }
  if (holds_back) {
    Supply left = supply;
    left.on_hand = stock;
    hold_back_.open(day, left, held_, gaps);
    hold_back(day);
  }
  const std::int64_t packs = std::accumulate(wanted_.begin(), wanted_.end(), std::int64_t{0});
  if (packs > available) ration(day, available);
  for (int r = 0; r < regions; ++r) shipments[r] = held_[r] - positions[r] + wanted_[r] * pack;
}

// What is owed to a region waits while no transfer leaves for it.
std::span<const std::int64_t> Allocator::without_idle_debts(
    int day, std::span<const std::int64_t> positions) {
  claimed_.assign(positions.begin(), positions.end());
  for (std::size_t r = 0; r < claimed_.size(); ++r) {
    if (claimed_[r] < 0 && !item_->regions[r].dispatches(day)) claimed_[r] = 0;
  }
  return claimed_;
}

// What to keep of `stock` for the co-located customers who come after today's transfers. They get
// as many standard deviations of safety stock as each region that wants more could have.
std::int64_t Allocator::reserve(int day, std::int64_t stock) const {
  TermSum own;
  double surplus = static_cast<double>(stock), deviations = 0;
  for (int r = 0; r < std::ssize(item_->regions); ++r) {
    for (const DemandClass kind : kClasses) {
      if (item_->ships_after_transfers(r, kind)) own.add(item_->demand(day, r, kind));
    }
    if (wanted_[r] == 0) continue;
    const TermSum exposed = item_->exposed_moments(day, r);
    surplus += static_cast<double>(held_[r]) - exposed.mean;
    deviations += std::sqrt(exposed.variance);
  }
  if (own.variance <= 0) return 0;
  const double deviation = std::sqrt(own.variance);
  const double safety = std::min((surplus - own.mean) / (deviation + deviations),
                                 item_->parameters().hold_back.reserve_deviations);
  return static_cast<std::int64_t>(
      std::clamp(own.mean + safety * deviation + kTie, 0.0, static_cast<double>(stock)));
}

// The rise in G for each unit of the pack that is sent at this position, plus b + h0.
inline double Allocator::marginal_cost(int day, int region, std::int64_t position) const {
  const auto [base, weight] = slopes_[region];
  if (item_->transfer_pack == 1) return base + weight * tables_(day, region).at(position);
  return base + weight * pack_chances_(tables_, day, region, position);
}

// Of the region's packs low+1 ... high, the last that saves more than `price` a unit today, or else
// `low`. Each saves less than the one before.
inline std::int64_t Allocator::last_above(double price, int day, int region, std::int64_t low,
                                          std::int64_t high) const {
  const double limit = (1 - price) * (item_->backorder_cost + item_->holding_cost);
  const auto saves = [&](std::int64_t packs) {
    return marginal_cost(day, region, held_[region] + (packs - 1) * item_->transfer_pack) < limit;
  };
  // The answer is mostly at one end.
  if (low == high || saves(high)) return high;
  if (!saves(low + 1)) return low;
  for (std::int64_t left = high - ++low; left > 1; left -= left / 2) {
    low += saves(low + left / 2) ? left / 2 : 0;
  }
  return low;
}

// Cuts the packs wanted down to those that save more than their price. Prices rise with the
// position as savings fall, so the answer lies between any pack and the last that is worth that
// pack's price.
void Allocator::hold_back(int day) {
  const std::int64_t pack = item_->transfer_pack;
  std::size_t count = 0;
  const auto offer = [&](int r, std::int64_t packs) {
    // A pack is priced by its middle unit.
    const auto twice_middle = static_cast<float>(2 * (held_[r] + packs * pack) - pack - 1);
    tried_[r] = packs;
    offers_[count++] = {r, twice_middle / 2};
  };
  for (int r = 0; r < std::ssize(held_); ++r) {
    if (wanted_[r] == 0 || hold_back_.sells_in_time(r, held_[r] + wanted_[r] * pack)) continue;
    const auto sold =
        pack > 1 ? 0 : static_cast<std::int64_t>(hold_back_.demand_tomorrow(r) + kTie);
    granted_[r] = 0;
    offer(r, std::min(sold + 1, wanted_[r]));
  }
  for (int round = 1; count > 0; ++round) {
    const auto offers = std::span(offers_).first(count);
    hold_back_.price(offers);
    count = 0;
    for (const auto [r, position, price] : offers) {
      const std::int64_t worth =
          last_above(price * stranding_harm_, day, r, granted_[r], wanted_[r]);
      granted_[r] = std::min(worth, tried_[r]);
      wanted_[r] = std::max(worth, tried_[r] - 1);
      if (round == kPricingRounds) {
        wanted_[r] = (granted_[r] + wanted_[r]) / 2;
      } else if (granted_[r] < wanted_[r]) {
        offer(r, std::max(worth, granted_[r] + 1));
      }
    }
  }
}

// Cuts the packs wanted down to the `available` ones of least marginal cost.
void Allocator::ration(int day, std::int64_t available) {
  const int regions = static_cast<int>(held_.size());
  const std::int64_t pack = item_->transfer_pack;
  // Packs that are certain to be needed are equal claims.
  std::ranges::fill(granted_, 0);
  available = fair_.raise(day, available, granted_, [&](int r) {
    return std::min((surely_needed(tables_(day, r)) - held_[r]) / pack, wanted_[r]);
  });
  while (available > 0) {
    // Look a stride ahead in every region. The cheapest stride is among the cheapest `available`.
    const std::int64_t stride = available < 2 * regions ? 1 : available / regions;
    int best = -1;
    double least = 0;
    for (int r = 0; r < regions; ++r) {
      if (granted_[r] == wanted_[r]) continue;
      const std::int64_t last = std::min(granted_[r] + stride, wanted_[r]) - 1;
      const double cost = marginal_cost(day, r, held_[r] + last * pack);
      const bool tied = best >= 0 && std::abs(cost - least) <= kTie * std::abs(least);
      const bool better = tied ? ticket(day, r) < ticket(day, best) : best < 0 || cost < least;
      if (better) {
        best = r;
        least = cost;
      }
    }
    const std::int64_t packs = std::min(stride, wanted_[best] - granted_[best]);
    granted_[best] += packs;
    available -= packs;
  }
  wanted_.swap(granted_);
}

bool Allocator::imbalanced(int day, std::span<const std::int64_t> positions) const {
  // Marginal costs, plus b + h0. A region's own next unit never costs less than its last, so the
  // two ends of a move need not be told apart.
  const double b = item_->backorder_cost;
  double cheapest_next = std::numeric_limits<double>::infinity(), dearest_last = 0;
  for (int r = 0; r < std::ssize(positions); ++r) {
    const RegionalTable table = tables_(day, r);
    const std::int64_t z = positions[r];
    const auto cost = [&](std::int64_t at) {
      return at < 0 ? 0 : slopes_[r].base + slopes_[r].weight * table.at(at);
    };
    // Where stock is worth more than b + h0, a cost can be below that of a unit owed.
    if (z < table.target()) cheapest_next = std::min(cheapest_next, std::max(cost(z), 0.0));
    // H gives a unit above the target no worth: it might as well be at the primary.
    const double last = z > table.target() ? b + item_->holding_cost : cost(z - 1);
    dearest_last = std::max(dearest_last, last);
  }
  return cheapest_next < dearest_last * (1 - kTie) - kTie * b;
}

}  // namespace pws
