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

}  // namespace pws
