#include "pws/history/lines.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <tuple>

namespace pws::history {
namespace {

constexpr std::int64_t kItemsATask = 64;
constexpr std::int64_t kLinesATask = 1 << 20;
constexpr double kNoPrice = std::numeric_limits<double>::quiet_NaN();

// Calls `work(item)` for each item, on a copy of `work` that each thread has to itself.
template <class Work>
void for_each_item(const Lines& lines, const Execution& execution, const Work& work) {
  const std::int64_t items = lines.items();
  parallel_for((items + kItemsATask - 1) / kItemsATask, execution, [&] {
    return [items, own = work](std::int64_t task) mutable {
      const std::int64_t end = std::min(items, (task + 1) * kItemsATask);
      for (std::int64_t item = task * kItemsATask; item < end; ++item) own(item);
    };
  });
}

class Sorter {
 public:
  explicit Sorter(const Lines& lines) : lines_(lines) {}

  // Files mostly come by date, so parting an item's lines by region leaves little to be sorted.
  void operator()(std::int64_t item) {
    const std::int64_t first = lines_.offsets[item], end = lines_.offsets[item + 1];
    if (end - first < 2) return;
    take_by_region(first, end);
    const auto earlier = [](const Line& a, const Line& b) { return a.when() < b.when(); };
    if (!std::is_sorted(held_.begin(), held_.end(), earlier))
      std::sort(held_.begin(), held_.end(), earlier);
    for (auto run = held_.begin(); run != held_.end();) {
      auto next = run + 1;
      while (next != held_.end() && next->when() == run->when()) ++next;
      if (next - run > 1)
        std::sort(run, next, [](const Line& a, const Line& b) { return a.rest() < b.rest(); });
      run = next;
    }
    put_back(first);
  }

 private:
  struct Line {
    double units, price;
    std::int32_t day, order;
    std::int16_t region;
    std::int8_t kind;

    std::int64_t when() const { return (std::int64_t{region} << 32) + day; }
    std::tuple<double, double, int, int> rest() const {
      return {-units, std::isnan(price) ? HUGE_VAL : price, kind, order};
    }
  };

  void take_by_region(std::int64_t first, std::int64_t end) {
    const auto [least, most] = std::ranges::minmax(lines_.region.subspan(first, end - first));
    starts_.assign(most - least + 2, 0);
    for (std::int64_t k = first; k < end; ++k) ++starts_[lines_.region[k] - least + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    held_.resize(end - first);
    for (std::int64_t k = first; k < end; ++k) {
      held_[starts_[lines_.region[k] - least]++] = {
          .units = lines_.units[k],
          .price = lines_.price.empty() ? 0 : lines_.price[k],
          .day = lines_.day[k],
          .order = lines_.order.empty() ? 0 : lines_.order[k],
          .region = lines_.region[k],
          .kind = lines_.kind[k]};
    }
  }

  void put_back(std::int64_t at) {
    for (const Line& line : held_) {
      lines_.region[at] = line.region;
      lines_.day[at] = line.day;
      lines_.units[at] = line.units;
      lines_.kind[at] = line.kind;
      if (!lines_.price.empty()) lines_.price[at] = line.price;
      if (!lines_.order.empty()) lines_.order[at] = line.order;
      ++at;
    }
  }

  Lines lines_;
  std::vector<Line> held_;
  std::vector<std::int64_t> starts_;
};

template <std::size_t kWidth>
void move_cells(const std::byte* cells, std::span<const std::int32_t> places,
                std::span<std::byte> moved) {
  const auto start = [&](std::size_t line) {
    return std::min(static_cast<std::size_t>(places[line]) * kWidth, moved.size());
  };
  for (std::size_t line = 0; line < places.size(); ++line) {
#ifdef __GNUC__
    // The places of a large catalogue lie far beyond the nearest caches.
    if (line + 32 < places.size()) __builtin_prefetch(moved.data() + start(line + 32), 1);
#endif
    if (start(line) < moved.size()) std::memcpy(&moved[start(line)], cells + line * kWidth, kWidth);
  }
}

double median(std::vector<double>& values) {
  if (values.empty()) return kNoPrice;
  if (std::ranges::count(values, values[0]) == std::ssize(values)) return values[0];
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return values.size() % 2 ? *middle : (*std::max_element(values.begin(), middle) + *middle) / 2;
}

}  // namespace

void place_by_item(std::span<std::int32_t> item, std::span<std::int64_t> offsets) {
  if (item.size() >= std::numeric_limits<std::int32_t>::max())
    throw std::length_error("too many lines");
  std::vector<std::int32_t> next(offsets.size());
  for (const std::int32_t own : item) {
    if (own >= std::ssize(offsets) - 1) throw std::out_of_range("no such item");
    if (own >= 0) ++next[own + 1];
  }
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::ranges::copy(next, offsets.begin());
  for (std::int32_t& own : item) own = own < 0 ? next.back() : next[own]++;
}

void move_to_places(const std::byte* cells, std::size_t width, std::span<const std::int32_t> places,
                    std::span<std::byte> moved, const Execution& execution) {
  const auto move = width == 1   ? move_cells<1>
                    : width == 2 ? move_cells<2>
                    : width == 4 ? move_cells<4>
                    : width == 8 ? move_cells<8>
                                 : throw std::invalid_argument("no such width");
  const std::int64_t lines = std::ssize(places);
  parallel_for((lines + kLinesATask - 1) / kLinesATask, execution, [&] {
    return [&](std::int64_t task) {
      const std::int64_t first = task * kLinesATask, count = std::min(kLinesATask, lines - first);
      move(cells + first * width, places.subspan(first, count), moved);
    };
  });
}

void sort_each_item(const Lines& lines, const Execution& execution) {
  for_each_item(lines, execution, Sorter(lines));
}

Cancellations match_cancellations(const Lines& lines, int window_days, int most_candidates) {
  Cancellations pairs;
  std::vector<double> left;
  for (std::int64_t item = 0; item < lines.items(); ++item) {
    const std::int64_t first = lines.offsets[item], end = lines.offsets[item + 1];
    left.assign(lines.units.begin() + first, lines.units.begin() + end);
    for (std::int64_t line = first; line < end; ++line) {
      const double taken = -lines.units[line];
      if (taken <= 0) continue;
      std::int64_t best = -1;
      int best_score = 0;
      for (std::int64_t k = line - 1; k >= std::max(first, line - most_candidates); --k) {
        if (lines.region[k] != lines.region[line]) break;
        if (std::int64_t{lines.day[line]} - lines.day[k] > window_days) break;
        if (left[k - first] < taken) continue;
        const bool same_price = !lines.price.empty() && lines.price[k] == lines.price[line];
        const int score = 1 + 2 * (left[k - first] == taken) + same_price;
        if (score > best_score) {
          best = k;
          best_score = score;
        }
        if (score == (lines.price.empty() ? 3 : 4)) break;
      }
      if (best < 0) continue;
      left[best - first] -= taken;
      pairs.by.push_back(line);
      pairs.of.push_back(best);
    }
  }
  return pairs;
}

void median_prices(const Lines& lines, int before, std::span<double> medians,
                   const Execution& execution) {
  std::ranges::fill(medians, kNoPrice);
  if (lines.price.empty()) return;
  for_each_item(lines, execution, [&, prices = std::vector<double>()](std::int64_t item) mutable {
    prices.clear();
    for (std::int64_t k = lines.offsets[item]; k < lines.offsets[item + 1]; ++k) {
      if (lines.day[k] < before && lines.units[k] > 0 && lines.price[k] > 0)
        prices.push_back(lines.price[k]);
    }
    medians[item] = median(prices);
  });
}

}  // namespace pws::history
