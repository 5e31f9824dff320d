// The planner's parts, element by element. Elements of one item should come together.
#include "bindings/shared/bindings.hpp"
#include "pws/planning/cycle.hpp"

namespace pws::bindings {
namespace {

// Calls `work(item, begin, end)` for each run of elements that belong to one item.
template <class Work>
void for_each_run(const BoundCatalogue& catalogue, const Integers& items, int threads, Work work) {
  const auto indices = view(items);
  std::vector<std::size_t> starts;
  for (std::size_t i = 0; i < indices.size(); ++i) {
    if (indices[i] < 0 || indices[i] >= catalogue.items) throw py::index_error();
    if (i == 0 || indices[i] != indices[i - 1]) starts.push_back(i);
  }
  starts.push_back(indices.size());
  run(catalogue, threads, py::none(), [&](const Execution& execution) {
    parallel_for(std::ssize(starts) - 1, execution, [&] {
      return [&, work, item = Item()](std::int64_t group) mutable {
        item.load(catalogue, indices[starts[group]]);
        check_demand(item);
        work(item, starts[group], starts[group + 1]);
      };
    });
  });
}

void require_below(const Item& item, const char* what, std::int64_t value, int count) {
  if (value >= 0 && value < count) return;
  throw ItemError(item.index, "has " + std::to_string(count) + " " + what +
                                  " that the forecast can serve, counted from 0, and none is " +
                                  std::to_string(value) +
                                  ": ask for an earlier one, or extend the forecast.");
}

Array<double> cost_curve(const BoundCatalogue& catalogue, const Integers& items,
                         const Integers& cycles, const Integers& levels, int threads) {
  Array<double> result(items.size());
  const auto cycle_of = view(cycles), level_of = view(levels);
  const auto costs = writable(result);
  for_each_run(catalogue, items, threads,
               [&](const Item& item, std::size_t begin, std::size_t end) {
                 Cycle cycle;
                 cycle.load_item(item, Accuracy::kFull);
                 for (std::size_t i = begin; i < end; ++i) {
                   checkpoint();
                   if (i == begin || cycle_of[i] != cycle_of[i - 1]) {
                     require_below(item, "cycles", cycle_of[i], item.cycles());
                     cycle.load(static_cast<int>(cycle_of[i]));
                   }
                   costs[i] = cycle.outcome(level_of[i]).cost;
                 }
               });
  return result;
}

// Without stocks, the targets.
Integers positions(const BoundCatalogue& catalogue, const Integers& items, const Integers& days,
                   const Integers& stocks, int threads) {
  Integers result({items.size(), static_cast<py::ssize_t>(catalogue.regions)});
  const auto day_of = view(days), stock_of = view(stocks);
  const auto out = writable(result);
  for_each_run(
      catalogue, items, threads,
      [&, tables = RegionalTables()](const Item& item, std::size_t begin, std::size_t end) mutable {
        for (std::size_t i = begin; i < end; ++i)
          require_below(item, "days", day_of[i], item.target_days());
        // Days come in rising order, so a short stretch of tables serves its neighbours too.
        int first = 0, last = 0;
        for (std::size_t i = begin; i < end; ++i) {
          const int day = static_cast<int>(day_of[i]);
          if (day < first || day >= last) {
            checkpoint();
            first = day;
            last = std::min<int>(
                {day + 32, item.target_days(), std::max<int>(day_of[end - 1], day) + 1});
            if (stock_of.empty()) {
              tables.load_targets(item, first, last);
            } else {
              tables.load(item, first, last);
            }
          }
          const auto row = out.subspan(i * catalogue.regions, catalogue.regions);
          if (!stock_of.empty()) {
            split(item, tables, day, stock_of[i], row);
            continue;
          }
          for (int region = 0; region < catalogue.regions; ++region)
            row[region] = tables(day, region).target();
        }
      });
  return result;
}

py::tuple changes(const BoundCatalogue& catalogue, int days, int threads) {
  std::vector<std::vector<TargetChange>> pieces;
  run(catalogue, threads, py::none(),
      [&](const Execution& execution) { pieces = target_changes(catalogue, days, execution); });
  py::ssize_t rows = 0;
  for (const auto& piece : pieces) rows += std::ssize(piece);
  Array<std::int32_t> items(rows), regions(rows), dates(rows);
  Integers targets(rows);
  const auto item = writable(items), region = writable(regions), day = writable(dates);
  const auto target = writable(targets);
  std::size_t row = 0;
  for (auto& piece : pieces) {
    for (const TargetChange& change : std::exchange(piece, {})) {
      item[row] = change.item;
      region[row] = change.region;
      day[row] = change.day;
      target[row++] = change.target;
    }
  }
  return py::make_tuple(items, regions, dates, targets);
}

}  // namespace

void bind_parts(py::module_ module) {
  module.def("cost_curve", &cost_curve);
  module.def("positions", &positions);
  module.def("target_changes", &changes);
}

}  // namespace pws::bindings
