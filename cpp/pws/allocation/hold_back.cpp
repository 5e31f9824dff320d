#include "pws/allocation/hold_back.hpp"

#include <algorithm>

#include "pws/demand/quick_cumulative.hpp"

namespace pws {
namespace {

constexpr double kTiny = 1e-6;  // Added to each mean, so that none is zero.

float single(double value) { return static_cast<float>(value); }

// About E min(held, demand), the part of a region's stock that the primary need not supply.
float usable(float held, float mean, float vmr) {
  const float apart = std::sqrt((held - mean) * (held - mean) + mean * vmr + single(kTiny));
  return 2 * held * mean / (held + mean + apart);
}

}  // namespace

void HoldBack::load(const Item& item, int first_day, int end_day) {
  item_ = &item;
  fitted_ = item.parameters().hold_back;
  outlook_.load(item, first_day, end_day);
  all_ = static_cast<int>(item.regions.size());
  slots_.resize(all_);
  int exposed = 0;
  for (int r = 0; r < all_; ++r) {
    slots_[r] = item.regions[r].exposure_days() > 0 ? exposed++ : -1;
  }
  quartets_.assign((exposed + kQuartet - 1) / kQuartet, {});
  inputs_.usual = single(item.usual_shortfall());
  inputs_.later_weight = single(fitted_.later_weight);
  inputs_.stays_counted = single(fitted_.stays_counted);
}

void HoldBack::open(int day, const Supply& supply, std::span<const std::int64_t> held,
                    std::int64_t wanted) {
  day_ = day;
  supply_ = supply;
  held_ = held;
  surveyed_ = false;
  ahead_ = outlook_.deliveries_after(day);
  if (supply.on_order <= 0) {
    ahead_.next = ahead_.after_next = ahead_.unplaced;
  } else if (supply.delivery_day >= 0) {
    ahead_.next = std::clamp(supply.delivery_day - day, 1, ahead_.unplaced);
    int following = ahead_.next + deliveries(*item_, day + ahead_.next).next;
    if (supply.delivery_units > 0) {
      following = supply.following_day < 0 ? ahead_.unplaced : supply.following_day - day;
    }
    ahead_.after_next = std::min(following, ahead_.unplaced);
  }
  // The surplus, less half a standard deviation of as much demand, is safe to count on.
  const Flow flow = outlook_.over(all_, day, ahead_.next - 1);
  const auto surplus = static_cast<double>(std::max<std::int64_t>(supply.on_hand - wanted, 0));
  const double excess = surplus - flow.mean + kTieBreak,
               spread = surplus * (flow.variance + kTiny) / 4;
  safe_share_ = 1;
  if (flow.mean > kTieBreak && excess * std::abs(excess) * (flow.mean + kTiny) < spread) {
    safe_share_ = std::max(surplus - std::sqrt(spread / (flow.mean + kTiny)), 0.0) / flow.mean;
  }
}

void HoldBack::survey() {
  const auto all = [&](int days) { return outlook_.over(all_, day_, days).mean; };
  const double before = all(ahead_.next - 1), next = all(ahead_.next),
               cycle_end = all(ahead_.after_next - 1);
  const Flow far = outlook_.over(all_, day_, ahead_.unplaced);

  // Unless its size is known, the next delivery should bring its cycle's share of what is on order.
  const double share = (cycle_end - before + kTiny) / (all(ahead_.unplaced - 1) - before + kTiny);
  const float cycle = single(std::max(ahead_.after_next - ahead_.next, 1));
  const float tail = single(fitted_.cycle_end) * (cycle - 1);
  inputs_.next = single(ahead_.next);
  inputs_.unplaced = single(ahead_.unplaced);
  inputs_.into_tail = 1 - tail / 2 / (inputs_.next + cycle - 1);
  inputs_.tail_share = (1 + tail) / cycle;
  const bool known = supply_.delivery_units > 0;
  inputs_.delivery = single(known ? static_cast<double>(supply_.delivery_units)
                                  : static_cast<double>(supply_.on_order) * share);
  inputs_.unknown = known ? 0 : inputs_.delivery * single(std::abs(1 - share));
  inputs_.safe = safe_share_ == 1;

  // How much of the time until the next delivery the primary's stock will last.
  const float on_hand = single(static_cast<double>(supply_.on_hand)), tiny = single(kTiny);
  const float day = 1 / inputs_.next;
  const float lasts =
      std::min(1 - day / 2, single(fitted_.extra_days) * day + on_hand / single(next + kTiny));
  const float vmr = single(far.variance + kTiny) / single(far.mean + kTiny);
  float exposed = 0, cover = on_hand;
  for (int r = 0; r < all_; ++r) {
    if (slots_[r] < 0 && held_[r] == 0) continue;
    const float held = single(static_cast<double>(held_[r]));
    const double own_next = outlook_.over(r, day_, ahead_.next).mean;
    if (slots_[r] < 0) {
      cover += usable(held, lasts * single(own_next), vmr);
      continue;
    }
    Quartet& quartet = quartets_[static_cast<unsigned>(slots_[r]) / kQuartet];
    const unsigned i = static_cast<unsigned>(slots_[r]) % kQuartet;
    const auto rest = [](double total, double own) { return single(std::abs(total - own)); };
    const Flow own_far = outlook_.over(r, day_, ahead_.unplaced);
    quartet.held[i] = held;
    quartet.own.exposed[i] =
        single(outlook_.over(r, day_, item_->regions[r].exposure_days()).short_mean);
    exposed += quartet.own.exposed[i];
    quartet.own.next[i] = single(own_next);
    quartet.others.next[i] = rest(next, own_next);
    quartet.own.later[i] = single(own_far.mean);
    quartet.others.later[i] = rest(cycle_end, outlook_.over(r, day_, ahead_.after_next - 1).mean);
    quartet.own.vmr[i] = single(own_far.variance + kTiny) / single(own_far.mean + kTiny);
    quartet.others.vmr[i] =
        (rest(far.variance, own_far.variance) + tiny) / (rest(far.mean, own_far.mean) + tiny);
  }
  const float unplaced = inputs_.unplaced;
  for (Quartet& quartet : quartets_) {
    for (int i = 0; i < kQuartet; ++i) {
      quartet.usable[i] =
          usable(quartet.held[i], quartet.own.exposed[i] + lasts * quartet.own.next[i], vmr);
      quartet.others.exposed[i] = std::abs(exposed - quartet.own.exposed[i]) + tiny;
      quartet.own.exposed[i] += tiny;
      quartet.lump[i] = lump_size(quartet.own.vmr[i]);
      quartet.own.lumps_a_unit[i] = 1 / quartet.lump[i];
      quartet.others.lumps_a_unit[i] = 1 / lump_size(quartet.others.vmr[i]);
      quartet.days_a_unit[i] = unplaced / (quartet.own.later[i] + tiny);
    }
    for (const float units : quartet.usable) cover += units;
  }
  inputs_.cover = cover;
  surveyed_ = true;
}

void HoldBack::price(std::span<PricedUnit> offers) {
  if (!surveyed_) survey();
  for (std::size_t first = 0, end = 0; first < offers.size(); first = end) {
    const auto slot = [&](std::size_t i) {
      return static_cast<unsigned>(slots_[offers[i].region]);
    };
    const unsigned index = slot(first) / kQuartet;
    Quartet& quartet = quartets_[index];
    for (; end < offers.size() && slot(end) / kQuartet == index; ++end) {
      quartet.position[slot(end) % kQuartet] = offers[end].position;
    }
    fill_prices(inputs_, quartet);
    for (std::size_t i = first; i < end; ++i) offers[i].price = quartet.price[slot(i) % kQuartet];
  }
}

}  // namespace pws
