// A steady item under a fixed system level and fixed regional levels. It shares no code with pws.
#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

using Units = std::int64_t;

struct Setting {
  Units regions, lead, cycle, lag;
  // A cost that does not apply is infinite. Long orders always wait.
  double holding, regional_holding, late, lost, express, cross_ship;
};

// Meets the claims in proportion, with the odd units in turn from `start`. Returns the stock left.
static Units share(Units stock, std::vector<Units>& claims, Units start) {
  const Units total = std::accumulate(claims.begin(), claims.end(), Units{0});
  if (total <= stock) return stock - total;
  Units carried = total / 2;
  for (std::size_t k = 0; k < claims.size(); ++k) {
    Units& claim = claims[(start + k) % claims.size()];
    carried += claim * stock;
    claim = carried / total;
    carried %= total;
  }
  return 0;
}

// The mean daily cost after the first delivery. `demand` is (days, regions, 2), short then long.
extern "C" double daily_cost(const Setting* setting, const Units* transit, const double* rate,
                             const Units* levels, const Units* demand, Units days) {
  const Setting& s = *setting;
  constexpr Units kRing = 64;
  const Units n = s.regions, *target = levels + 1;
  std::vector<Units> shelf(target, target + n), position = shelf, missed(n), claims(n), owed(n);
  std::vector<Units> change(n * kRing), deliveries(kRing);
  Units system = levels[0], primary = system - std::accumulate(target, target + n, Units{0});
  if (primary < 0) system -= std::exchange(primary, 0);
  double cost = 0;
  const auto at = [&](Units r, Units day) -> Units& { return change[r * kRing + day % kRing]; };

  const auto transfer = [&](Units day) {
    for (Units r = 0; r < n; ++r) owed[r] = std::max<Units>(-position[r], 0);
    primary = share(primary, owed, day);
    for (Units r = 0; r < n; ++r) claims[r] = std::max<Units>(target[r] - position[r] - owed[r], 0);
    primary = share(primary, claims, day);
    for (Units r = 0; r < n; ++r) {
      position[r] += owed[r] + claims[r];
      (transit[r] > 0 ? at(r, day + transit[r]) : shelf[r]) += owed[r] + claims[r];
    }
  };
  // The shelf with the most days of stock gives.
  const auto cross_ship = [&](Units r, Units units) {
    for (; units > 0; --units, ++shelf[r], ++position[r], --missed[r], cost += s.cross_ship) {
      Units giver = 0;
      for (Units g = 1; g < n; ++g)
        giver = shelf[g] * rate[giver] > shelf[giver] * rate[g] ? g : giver;
      if (shelf[giver] <= 0) return;
      --shelf[giver], --position[giver];
    }
  };
  // The units missed for which `price` is less than their loss or their wait.
  const auto worth = [&](Units r, Units day, double price) {
    if (s.lost < 1e300) return price < s.lost ? missed[r] : 0;
    Units net = shelf[r];
    const Units longest = std::max<Units>(transit[r] + s.lag, 1) + (primary > 0 ? 0 : s.cycle / 2);
    for (Units waited = 1; waited <= longest; net += at(r, day + waited++)) {
      if (price < s.late * waited) return std::clamp<Units>(-net, 0, missed[r]);
    }
    return Units{0};
  };

  const Units first = s.lead;
  for (Units day = 0; day < days; ++day) {
    if (day == first) cost = 0;
    if (day % s.cycle == 0 && system < levels[0]) {
      deliveries[(day + s.lead) % kRing] += levels[0] - system;
      system = levels[0];
    }
    primary += std::exchange(deliveries[day % kRing], 0);
    if (s.lag > 0) transfer(day);
    Units debts = 0;
    for (Units r = 0; r < n; ++r) {
      const Units rushed = demand[(day * n + r) * 2], patient = demand[(day * n + r) * 2 + 1];
      at(r, day + (transit[r] > 0 ? transit[r] + s.lag : 0)) -= patient;
      shelf[r] += std::exchange(at(r, day), 0) - rushed;
      position[r] -= rushed + patient;
      system -= rushed + patient;
      const Units taken = transit[r] > 0 ? 0 : std::clamp<Units>(-shelf[r], 0, primary);
      shelf[r] += taken, position[r] += taken, primary -= taken;
      missed[r] = std::clamp<Units>(-shelf[r], 0, rushed);
      debts += std::max<Units>(-position[r] - missed[r], 0);
    }
    for (Units r = 0; r < n; ++r) {
      if (missed[r] == 0) continue;
      if (s.cross_ship < s.express) cross_ship(r, worth(r, day, s.cross_ship));
      const Units sent = std::clamp<Units>(primary - debts, 0, worth(r, day, s.express));
      if (sent > 0) cost += s.express * sent;
      primary -= sent, shelf[r] += sent, position[r] += sent, missed[r] -= sent;
      if (s.cross_ship >= s.express) cross_ship(r, worth(r, day, s.cross_ship));
      if (s.lost > 1e300) continue;
      cost += s.lost * missed[r];
      shelf[r] += missed[r], position[r] += missed[r], system += missed[r];
    }
    if (s.lag == 0) transfer(day);
    cost += s.holding * primary;
    for (const Units net : shelf) cost += net > 0 ? s.regional_holding * net : -s.late * net;
  }
  return cost / (days - first);
}
