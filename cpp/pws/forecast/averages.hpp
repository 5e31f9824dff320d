// An item's level of demand at each step of its history: a blend of moving averages, each weighted
// by how well it has forecast so far. python/pws/reference/averages.py says the same in NumPy.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace pws::forecast {

inline constexpr std::array kHalfLives{1.0, 2.0, 4.0, 8.0, 16.0, 52.0};  // Weeks.
inline constexpr int kPlain = kHalfLives.size();
inline constexpr int kPassing = 3;  // The shortest also come as a change that partly passes.
inline constexpr int kTrends = 2;   // Pairs of averages whose difference is taken for a trend.
inline constexpr int kKinds = kPlain + kPassing + kTrends;

// Arrays by step are (steps, items). Those "so far" have a row more, and row k knows k steps.
struct History {
  std::int64_t steps, items;
  std::span<const double> units, exposure;  // By step.
  std::span<const double> wait;             // So far: the exposure before the first sale.
  std::span<const double> line_size;        // So far.
};

// Items fall into groups by the lines a step that they have sold so far.
struct Peers {
  std::span<const double> bounds;  // Where the groups part, ascending.
  std::span<const double> losses;  // (groups, kinds), which add to an item's own.
};

struct Blending {
  int span;           // The steps over which a forecast is judged.
  double step_weeks;  // A step's length.
  double lead_weeks;  // Of a damped trend, up to the middle of the span.
  double trust;       // How sharply the weights follow the losses.
};

struct Levels {
  std::span<double> level;   // So far, in units for each day of exposure.
  std::span<double> slope;   // Today's, a week.
  std::span<float> plain;    // (items, steps + 1, kPlain): the plain averages so far.
  std::span<double> losses;  // (items, kinds): today's.
};

void blend_averages(const History& history, const Peers& peers, const Blending& blending,
                    const Levels& levels);

// Row k of `sums` is the sum of the rows before k, each faded by `keep` for every row since.
void running_sums(std::span<const double> values, std::int64_t width, double keep,
                  std::span<double> sums);

}  // namespace pws::forecast
