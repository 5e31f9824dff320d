// Sharing a shortage among equal claims.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace pws {

// Breaks ties between regions: the lower ticket wins. No region is favoured over the days.
inline std::uint32_t ticket(int day, int region) {
  std::uint32_t x = static_cast<std::uint32_t>(day) * 256u + static_cast<std::uint32_t>(region) + 1;
  for (int round = 0; round < 2; ++round) {
    x *= 0x9E3779B1u;
    x ^= x >> 15;
  }
  return x * 0x9E3779B1u;
}

class FairShare {
 public:
  // Raises each region's units towards goal(region) and returns the stock left. Short stock goes in
  // proportion to the gaps, and the odd units to the largest remainders.
  template <class Goal>
  std::int64_t raise(int day, std::int64_t stock, std::span<std::int64_t> units, Goal goal) {
    claims_.clear();
    std::int64_t total = 0;
    for (int r = 0; r < std::ssize(units); ++r) {
      const std::int64_t gap = goal(r) - units[r];
      if (gap <= 0) continue;
      claims_.push_back({r, gap, 0});
      total += gap;
    }
    if (total > stock) cut(day, stock, total);
    for (const Claim& claim : claims_) units[claim.region] += claim.units;
    return stock - std::clamp<std::int64_t>(stock, 0, total);
  }

 private:
  struct Claim {
    int region;
    std::int64_t units, remainder;
  };

  void cut(int day, std::int64_t stock, std::int64_t total);

  std::vector<Claim> claims_;
};

}  // namespace pws
