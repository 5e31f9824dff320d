// The price of sending a unit that cannot come back, for four regions at once. docs/policy.md
// derives it. Prices are per day and in units of b + h0, the most that a unit can save in a day.
#pragma once

namespace pws {

inline constexpr int kQuartet = 4;

// The inputs that all the regions share on one day.
struct PriceInputs {
  float next, unplaced;     // Days until the deliveries of those names in Deliveries.
  float into_tail;          // The next cycle's shortages come this part of the way to its end.
  float tail_share;         // The part of that cycle in which they fall.
  float delivery, unknown;  // The next delivery's size, and how much of that is a guess.
  float usual;              // The share of days short that every order-up-to level aims at.
  float cover;              // The primary's stock and all the regions' usable stock.
  bool safe;                // The primary will not run out before the next delivery.

  float later_weight, stays_counted;  // See HoldBackParameters.
};

// Four regions side by side, one in each entry of a column.
struct Quartet {
  using Column = float[kQuartet];

  // Means of the demand that must leave the primary from tomorrow on.
  struct Demand {
    Column exposed;  // The mean of A, which is added to the next two.
    Column next;     // Up to the next delivery.
    // For the region itself, up to the first delivery that is not yet ordered. For the others, up
    // to the next cycle's end.
    Column later;
    Column vmr, lumps_a_unit;  // Lumpy demand comes as orders of several units each.
  };

  Demand own, others;
  Column lump, days_a_unit;
  Column held;      // The position before today's shipment, once nothing is owed.
  Column usable;    // The part of it that relieves the primary.
  Column position;  // The unit to price takes the region from here to one more.
  Column price;
};

// Fills in each price as if that unit, and those below it, were the only ones sent.
void fill_prices(const PriceInputs& inputs, Quartet& quartet);

}  // namespace pws
