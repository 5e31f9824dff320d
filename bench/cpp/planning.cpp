// The core alone, on one thread. `per_cycle` is the time for one cycle.
#include <benchmark/benchmark.h>

#include "pws/planning/planner.hpp"
#include "sample.hpp"
#include "tabulated.hpp"

namespace pws::bench {
namespace {

const Sample sample(100);

template <class Solve>
void each_item(benchmark::State& state, Solve solve) {
  Item item;
  double cycles = 0;
  for (auto _ : state) {
    for (std::int64_t index = 0; index < sample.catalogue.items; ++index) {
      item.load(sample.catalogue, index);
      solve(item);
      cycles += item.cycles();
    }
  }
  state.counters["per_cycle"] = {cycles, benchmark::Counter::kIsRate | benchmark::Counter::kInvert};
}

void plan(benchmark::State& state, Method method) {
  Planner planner(method);
  state.SetLabel(kInstructionSetNames[instruction_set()]);
  each_item(state, [&](const Item& item) {
    benchmark::DoNotOptimize(planner.plan(item, 0, item.cycles()));
  });
}

// The check on the answers adds the planner's own time, which is negligible beside the tables'.
void tabulated_in_full(benchmark::State& state) {
  Planner planner(Method::kMyopic);
  each_item(state, [&](const Item& item) {
    const auto plans = planner.plan(item, 0, item.cycles());
    for (int cycle = 0; cycle < item.cycles(); ++cycle) {
      const CyclePlan found = solve_by_tables(item, cycle);
      if (found.level != plans[cycle].level ||
          std::abs(found.cost / plans[cycle].cost - 1) > 1e-6) {
        state.SkipWithError("the tables and the planner disagree");
      }
    }
  });
}

void quantile(benchmark::State& state) {
  const Distribution demand(Term{static_cast<double>(state.range(0)), 2.5});
  for (auto _ : state) benchmark::DoNotOptimize(demand.quantile(25.0 / 26));
}

BENCHMARK_CAPTURE(plan, myopic, Method::kMyopic)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(plan, lookahead, Method::kLookahead)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(plan, balanced, Method::kBalanced)->Unit(benchmark::kMillisecond);
BENCHMARK(tabulated_in_full)->Unit(benchmark::kMillisecond);
BENCHMARK(quantile)->Arg(10)->Arg(1'000)->Arg(100'000'000);

}  // namespace
}  // namespace pws::bench
