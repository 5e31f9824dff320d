// The quantities in which one item can be bought today, and what each is worth and costs.
#pragma once

#include <array>

#include "pws/buying/position_cost.hpp"

namespace pws {

// An item's level and position on the day, from which its part of an order is decided.
struct Request {
  const Item* item = nullptr;
  std::int64_t level = 0, position = 0;
  bool due = false;  // If today is none of its order days, it is bought only to fill an order.

  std::int64_t asked() const { return due ? item->purchase_quantity(level - position) : 0; }
};

class Offer {
 public:
  // A price holds from `first` units, which is a quantity that can be bought, up to the next tier.
  struct Tier {
    std::int64_t first;
    double price;
  };

  // Also chooses the price break.
  void load(const Request& request, const BuyingTerms& terms, int day);

  // The quantity that would be bought if the supplier had no minimum, and the most that may be
  // bought.
  std::int64_t own() const { return own_; }
  std::int64_t most() const { return most_; }

  // What the break of `own` saves on the price, and what its extra units cost to hold.
  double saving() const { return saving_; }
  double holding() const { return holding_; }

  // The least quantity of at least `units` that can be bought.
  std::int64_t round_up(std::int64_t units) const { return item_->purchase_quantity(units); }
  std::int64_t pack() const { return item_->case_pack; }

  std::span<const Tier> tiers() const { return tiers_; }
  std::size_t tier_of(std::int64_t units) const;
  double value(std::int64_t units) const {
    return static_cast<double>(units) * tiers_[tier_of(units)].price;
  }

  // The expected cost of buying `units`, above that of `own`. It is convex within a tier.
  double cost(std::int64_t units);

  // The parts of PositionCost, after buying `units`.
  double this_cycle(std::int64_t units) {
    return units == own_ ? own_cycle_ : curve_.this_cycle(position_ + units);
  }
  double going_without(std::int64_t units) { return curve_.going_without(position_, units); }
  double cycle_demand() { return curve_.cycle_demand(); }
  double unsold(std::int64_t units) { return curve_.unsold(position_ + units); }
  double total(std::int64_t units) { return curve_.total(position_ + units); }
  double never_buying(std::int64_t units) { return curve_.never_buying(position_ + units); }

 private:
  struct Choice {
    std::int64_t units;
    double holding, all_in_price;
  };

  void load_tiers(const BuyingTerms& terms);
  Choice best_break(std::int64_t position, std::int64_t asked);
  double price_effect(std::int64_t units) const;

  const Item* item_ = nullptr;
  PositionCost curve_;
  std::vector<Tier> tiers_;
  std::int64_t position_ = 0, own_ = 0, most_ = 0, ceiling_ = 0;
  double saving_ = 0, holding_ = 0, own_cycle_ = 0, own_cost_ = 0;
  double usual_price_ = 0;  // What a unit costs on other days, with the holding that a break takes.
  std::array<std::pair<std::int64_t, double>, 32> known_;  // A cache of costs by quantity.
};

}  // namespace pws
