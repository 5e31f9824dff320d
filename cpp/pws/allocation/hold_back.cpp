#include "pws/allocation/hold_back.hpp"

#include <algorithm>
#include <cmath>

#include "pws/allocation/quick_cumulative.hpp"

namespace pws {
namespace {

// Later days count for less, since a unit that is kept today is sent once the danger has passed.
constexpr double kLaterWeight = 0.7;

// Shortages fall in about this last part of a cycle.
constexpr double kCycleEnd = 0.3;

constexpr double kNegligible = 1e-3, kTiny = 1e-9;

}  // namespace

void HoldBack::load(const Item& item, int first_day, int end_day) {
  item_ = &item;
  outlook_.load(item, first_day, end_day);
  all_ = static_cast<int>(item.regions.size());
  views_.resize(all_);
}

void HoldBack::open(int day, const Supply& supply, std::span<const std::int64_t> levels,
                    std::int64_t wanted) {
  day_ = day, supply_ = supply, levels_ = levels, surveyed_ = false;
  ahead_ = outlook_.deliveries_after(day);
  if (supply.on_order <= 0) {
    ahead_.next = ahead_.after_next = ahead_.unplaced;
  } else if (supply.delivery_day >= 0) {
    ahead_.next = std::clamp(supply.delivery_day - day, 1, ahead_.unplaced);
    const int following = ahead_.next + deliveries(*item_, day + ahead_.next).next;
    ahead_.after_next = std::min(following, ahead_.unplaced);
  }
  const Flow flow = outlook_.over(all_, day, ahead_.next - 1);
  const double spare = static_cast<double>(supply.on_hand - wanted) - flow.mean;
  ample_ = flow.mean <= 0 || spare > 3 * (std::sqrt(flow.variance) + flow.variance / flow.mean);
}

bool HoldBack::sells_in_time(int region, std::int64_t position) const {
  if (!ample_) return false;
  // Demand has a thinner lower tail than the normal law, which leaves 0.001 beyond this.
  const Flow flow = outlook_.over(region, day_, ahead_.next);
  const double excess = flow.mean - static_cast<double>(position);
  return excess > 0 && excess * excess > 9 * flow.variance;
}

void HoldBack::survey() {
  const int window = std::max(ahead_.next, kWeek);
  const Flow all = outlook_.over(all_, day_, window);
  const auto on_hand = static_cast<double>(supply_.on_hand);
  const double days_of_stock =
      std::min(ahead_.next - 1.0, 1 + on_hand * window / (all.mean + kTiny));
  const auto shape = [](Demand& demand, double mean, double variance) {
    const double vmr = mean > kTiny ? std::max(variance / mean, 1.0) : 1;
    if (vmr != demand.vmr) demand.vmr = vmr, demand.lump = lump_size(vmr);
  };
  double exposed = 0;
  cover_ = on_hand;
  for (int r = 0; r < all_; ++r) {
    View& view = views_[r];
    const Flow own = outlook_.over(r, day_, window);
    view.rate = own.mean / window;
    view.own.exposed = outlook_.over(r, day_, item_->regions[r].exposure_days).short_mean;
    shape(view.own, own.mean, own.variance);
    shape(view.others, all.mean - own.mean, all.variance - own.variance);
    // A smooth minimum of the position and the demand that it will meet.
    const auto level = static_cast<double>(levels_[r]);
    const double demand = view.own.exposed + view.rate * days_of_stock;
    view.usable = level > 0 ? level * demand / std::sqrt(level * level + demand * demand) : 0;
    exposed += view.own.exposed, cover_ += view.usable;
  }
  for (View& view : views_) view.others.exposed = exposed - view.own.exposed;

  const double before = outlook_.over(all_, day_, ahead_.next - 1).mean;
  next_share_ = (outlook_.over(all_, day_, ahead_.after_next - 1).mean - before + kTiny) /
                (outlook_.over(all_, day_, ahead_.unplaced - 1).mean - before + kTiny);
  surveyed_ = true;
}

// The chance that, so many days on, the region still has no use for the unit.
double HoldBack::unsold(int region, double position, double days) const {
  const Demand& own = views_[region].own;
  const double mean = own.exposed + outlook_.mean_over(region, day_, days);
  return quick_cumulative(position, mean, own.vmr, own.lump);
}

// The chance that by then the other regions want more than `cover`. `unknown` widens the demand
// and the cover alike.
double HoldBack::others_short(int region, double cover, double days, double unknown) const {
  const Demand& others = views_[region].others;
  const double mean = others.exposed + outlook_.mean_over(all_, day_, days) -
                      outlook_.mean_over(region, day_, days);
  return 1 - quick_cumulative(cover + unknown, mean + unknown, others.vmr, others.lump);
}

double HoldBack::price(int region, double position) {
  if (!surveyed_) survey();
  const View& view = views_[region];
  const double sent = position + 1 - static_cast<double>(levels_[region]);
  const double cover = std::max(cover_ - view.usable - sent, 0.0);
  const double stay = (position + view.own.lump) / (view.rate + kTiny);  // Days until it is sold.
  return (ample_ ? 0 : price_before_delivery(region, position, cover, stay)) +
         kLaterWeight * stay / (1 + stay) * price_after_delivery(region, position, cover);
}

// The chance of a shortage elsewhere, averaged over today and the days on which the unit is unsold.
double HoldBack::price_before_delivery(int region, double position, double cover,
                                       double stay) const {
  const double half = std::min(ahead_.next - 1.0, 3 * stay) / 2;
  double days_held = 1, days_missed = 0;
  for (const double day : {0.5 + 0.5 * half, 0.5 + 1.5 * half}) {
    const double days = half * unsold(region, position, day);
    days_held += days;
    days_missed += days * others_short(region, cover, day);
  }
  return days_missed / days_held;
}

// While the orders already placed must last, the chance of a shortage follows from their size.
// After that it is the one that every order-up-to level aims at.
double HoldBack::price_after_delivery(int region, double position, double cover) const {
  const double at_next = unsold(region, position, ahead_.next);
  if (at_next < kNegligible) return 0;
  const double usual = item_->holding_cost / (item_->backorder_cost + item_->holding_cost);
  if (ahead_.next == ahead_.unplaced) return at_next * usual;

  const double at_unplaced = unsold(region, position, ahead_.unplaced);
  const double days = ahead_.after_next - ahead_.next, tail = kCycleEnd * (days - 1);
  const double delivery = static_cast<double>(supply_.on_order) * next_share_;
  const double short_at_end = others_short(
      region, cover + delivery, ahead_.after_next - 1 - tail / 2, delivery * (1 - next_share_));
  return (at_next - at_unplaced) * short_at_end * (1 + tail) / days + at_unplaced * usual;
}

}  // namespace pws
