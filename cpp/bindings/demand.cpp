#include <algorithm>
#include <optional>

#include "bindings/shared/bindings.hpp"
#include "pws/demand/distribution.hpp"

namespace pws::bindings {
namespace {

// Element i asks about the sum of the terms in row i. A run of equal rows shares one distribution.
template <class Out, class Query>
Array<Out> evaluate(const Array<double>& points, const Array<double>& means,
                    const Array<double>& ratios, Query query) {
  if (means.ndim() != 2 || means.shape(0) != points.size() || ratios.size() != means.size()) {
    throw py::value_error("shapes do not fit");
  }
  Array<Out> result(points.size());
  const auto at = view(points), mean = view(means), vmr = view(ratios);
  const auto out = writable(result);
  const auto count = static_cast<std::size_t>(means.shape(1));
  const Execution execution = interruptible(1, py::none(), 1);
  {
    const py::gil_scoped_release released;
    std::vector<Term> terms(count);
    std::optional<Distribution> distribution;
    parallel_for(std::ssize(at), execution, [&] {
      return [&](std::int64_t i) {
        bool same = distribution.has_value();
        for (std::size_t k = 0; k < count; ++k) {
          const Term term{mean[i * count + k], std::max(vmr[i * count + k], 1.0)};
          same &= term.mean == terms[k].mean && term.vmr == terms[k].vmr;
          terms[k] = term;
        }
        if (!same) distribution = count == 1 ? Distribution(terms[0]) : Distribution(terms);
        out[i] = query(*distribution, at[i]);
      };
    });
  }
  return result;
}

void def(py::module_& module, const char* name,
         double (Distribution::*method)(std::int64_t) const) {
  module.def(
      name, [method](const Array<double>& k, const Array<double>& m, const Array<double>& v) {
        return evaluate<double>(k, m, v, [method](const Distribution& distribution, double point) {
          return (distribution.*method)(static_cast<std::int64_t>(point));
        });
      });
}

}  // namespace

void bind_demand(py::module_ module) {
  def(module, "pmf", &Distribution::probability);
  def(module, "cdf", &Distribution::cumulative);
  def(module, "tail", &Distribution::tail);
  def(module, "loss", &Distribution::loss);
  module.def("quantile",
             [](const Array<double>& p, const Array<double>& m, const Array<double>& v) {
               return evaluate<std::int64_t>(
                   p, m, v, [](const Distribution& d, double share) { return d.quantile(share); });
             });
}

}  // namespace pws::bindings
