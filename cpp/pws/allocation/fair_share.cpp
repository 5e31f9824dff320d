#include "pws/allocation/fair_share.hpp"

namespace pws {

void FairShare::cut(int day, std::int64_t stock, std::int64_t total) {
  if (stock <= 0) return claims_.clear();
  std::int64_t odd = stock;
  for (Claim& claim : claims_) {
    // The product may pass 64 bits, but the remainder is small, so wrapping arithmetic finds it.
    const double share = static_cast<double>(claim.units) / static_cast<double>(total);
    auto whole = static_cast<std::int64_t>(share * static_cast<double>(stock));
    const auto wrapped = [](std::int64_t x) { return static_cast<std::uint64_t>(x); };
    auto remainder = static_cast<std::int64_t>(wrapped(claim.units) * wrapped(stock) -
                                               wrapped(whole) * wrapped(total));
    for (; remainder < 0; remainder += total) --whole;
    for (; remainder >= total; remainder -= total) ++whole;
    claim = {claim.region, whole, remainder};
    odd -= whole;
  }
  if (odd == 0) return;
  std::ranges::sort(claims_, [day](const Claim& a, const Claim& b) {
    if (a.remainder != b.remainder) return a.remainder > b.remainder;
    return ticket(day, a.region) < ticket(day, b.region);
  });
  for (std::int64_t i = 0; i < odd; ++i) ++claims_[i].units;
}

std::int64_t FairShare::allocate(int day, std::int64_t on_hand, std::int64_t pack,
                                 std::span<const std::int64_t> targets,
                                 std::span<const std::int64_t> positions,
                                 std::span<std::int64_t> shipments) {
  std::ranges::copy(positions, shipments.begin());
  const std::int64_t stock = raise(day, std::max<std::int64_t>(on_hand, 0), shipments,
                                   [](int) { return std::int64_t{0}; });
  packs_.assign(positions.size(), 0);
  raise(day, stock / pack, packs_,
        [&](int r) { return (targets[r] - shipments[r] + pack / 2) / pack; });
  std::int64_t total = 0;
  for (std::size_t r = 0; r < positions.size(); ++r) {
    shipments[r] += packs_[r] * pack - positions[r];
    total += shipments[r];
  }
  return total;
}

}  // namespace pws
