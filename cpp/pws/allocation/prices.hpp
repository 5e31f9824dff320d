// The price of sending a unit that cannot come back, for four regions at once. docs/policy.md
// derives it. Prices are per day and in units of b + h0, the most that a unit can save in a day.
#pragma once

namespace pws {

inline constexpr int kQuartet = 4;

// What is common to the regions on one day.
struct PriceTerms {
  float next, unplaced;     // Days until those deliveries.
  float into_tail;          // How far the shortages of the next cycle are on the way to its end.
  float tail_share;         // The part of that cycle in which they fall.
  float delivery, unknown;  // The next delivery's size, and how much of that is a guess.
  float usual;              // The share of days short that every order-up-to level aims at.
  float cover;              // The primary's stock and all the regions' usable stock.
  bool safe;                // The primary will not run out before the next delivery.
};

struct Quartet {
  using Column = float[kQuartet];

  // Means of the demand that must leave the primary from tomorrow on.
  struct Demand {
    Column exposed;  // E A, which comes on top.
    Column next;     // Up to the next delivery.
    Column
        later;  // A region's own up to the unplaced delivery; the others' to the next cycle's end.
    Column vmr, lumps_a_unit;
  };

  Demand own, others;
  Column lump, days_a_unit;
  Column level;
  Column usable;    // The part of the level that will spare the primary.
  Column position;  // The unit to price takes the region from here to one more.
  Column price;
};

// Fills in each price as if that unit, and those below it, were the only ones sent.
using Pricing = void (*)(const PriceTerms&, Quartet&);

// The build for this processor. All give the same prices.
Pricing pricing();

}  // namespace pws
