// Order lines, item by item: their order, their cancellations and their prices.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "pws/runtime/parallel.hpp"

namespace pws::history {

// Item i has the lines from offsets[i] up to offsets[i + 1]. `price` and `order` may be empty.
struct Lines {
  std::span<const std::int64_t> offsets;
  std::span<std::int16_t> region;
  std::span<std::int32_t> day;
  std::span<double> units, price;
  std::span<std::int8_t> kind;
  std::span<std::int32_t> order;

  std::int64_t items() const { return std::ssize(offsets) - 1; }
};

// Replaces each line's item by its place when the lines are grouped by item, and fills `offsets`.
// Lines whose item is below zero all get the place after the last.
void place_by_item(std::span<std::int32_t> item, std::span<std::int64_t> offsets);

// Copies each line's cell, of `width` bytes, to its place in `moved`, unless that is past the end.
void move_to_places(const std::byte* cells, std::size_t width, std::span<const std::int32_t> places,
                    std::span<std::byte> moved, const Execution& execution);

// Sorts each item's lines by region, day, units (most first), price (none last), kind and order.
void sort_each_item(const Lines& lines, const Execution& execution);

// Line by[k] takes its units off line of[k].
struct Cancellations {
  std::vector<std::int64_t> by, of;
};

// Pairs each negative line with an order of its item and region that has enough units left, among
// the `most_candidates` lines before it that are at most `window_days` older. The best has the same
// quantity, then the same price, and then is the latest. The lines must be sorted.
Cancellations match_cancellations(const Lines& lines, int window_days, int most_candidates);

// Each item's median price above zero on its orders before a day, or NaN.
void median_prices(const Lines& lines, int before, std::span<double> medians,
                   const Execution& execution);

}  // namespace pws::history
