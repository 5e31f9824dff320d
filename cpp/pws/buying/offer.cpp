#include "pws/buying/offer.hpp"

#include <cmath>

namespace pws {

void Offer::load(const Request& request, const BuyingTerms& terms, int day) {
  constexpr double kMostUnits = 1e12;
  item_ = request.item;
  position_ = request.position;
  ceiling_ =
      static_cast<std::int64_t>(std::fmin(item_->catalogue->max_level(item_->index), kMostUnits));
  curve_.load(*item_, terms, day, request.level);
  load_tiers(terms);

  const std::int64_t asked = own_ = request.asked();
  saving_ = holding_ = 0;
  usual_price_ = tiers_[0].price;
  if (tiers_.size() > 1 && asked > 0) {
    const Choice best = best_break(position_, asked);
    own_ = best.units;
    holding_ = best.holding;
    saving_ = static_cast<double>(own_) * tiers_[tier_of(asked)].price - value(own_);
    usual_price_ = best.all_in_price;
  } else if (tiers_.size() > 1) {
    const auto usual = static_cast<std::int64_t>(curve_.cycle_demand()) + 1;
    usual_price_ = best_break(request.level - usual, round_up(usual)).all_in_price;
  }
  most_ = std::max(own_, (ceiling_ - position_) / pack() * pack());
  own_cycle_ = curve_.this_cycle(position_ + own_);
  own_cost_ = own_cycle_ + curve_.later(position_ + own_) + price_effect(own_);
  known_.fill({own_, 0});
}

void Offer::load_tiers(const BuyingTerms& terms) {
  const std::int64_t index = item_->index;
  tiers_.assign(1, {0, terms.price(index, round_up(1))});
  for (auto row = terms.break_offsets[index]; row < terms.break_offsets[index + 1]; ++row) {
    const std::int64_t first = round_up(terms.break_units[row]);
    const double price = terms.price(index, first);
    if (first > round_up(1) && price != tiers_.back().price) tiers_.push_back({first, price});
  }
}

// Breaks are compared by the cost of a unit, since every unit will be bought sooner or later. So a
// break is taken only if it saves more than its extra units cost to hold, and a larger one only if
// it beats buying the smaller one again.
Offer::Choice Offer::best_break(std::int64_t position, std::int64_t asked) {
  Choice best{asked, 0, tiers_[tier_of(asked)].price};
  const double plain = curve_.total(position + asked);
  for (const auto [units, price] : tiers().subspan(tier_of(asked) + 1)) {
    if (position + units > ceiling_ || !curve_.has_room_for(units - asked)) break;
    const double holding = std::max(curve_.total(position + units) - plain, 0.0);
    const double all_in = price + holding / static_cast<double>(units);
    if (all_in < best.all_in_price) best = {units, holding, all_in};
  }
  return best;
}

std::size_t Offer::tier_of(std::int64_t units) const {
  std::size_t tier = tiers_.size() - 1;
  while (tiers_[tier].first > units) --tier;
  return tier;
}

// Each unit bought above the usual price loses the difference. Below it, the units past the break
// gain nothing: the next purchase could have taken the same break.
double Offer::price_effect(std::int64_t units) const {
  const auto [first, price] = tiers_[tier_of(units)];
  const std::int64_t counted = price > usual_price_ ? units : std::max(first, own_);
  return (price - usual_price_) * static_cast<double>(counted);
}

double Offer::cost(std::int64_t units) {
  auto& [known, cost] = known_[static_cast<std::size_t>(units / pack()) % known_.size()];
  if (known != units) {
    known = units;
    cost = total(units) + price_effect(units) - own_cost_;
  }
  return cost;
}

}  // namespace pws
