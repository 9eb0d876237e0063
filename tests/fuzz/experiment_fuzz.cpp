#include <stmexp/experiments/run/plan.hpp>

#include "experiments/run/small_catalog.hpp"
#include "fuzz/fuzz.hpp"

namespace stmexp::fuzz {

/// Whatever is accepted must resolve to a file that is accepted and means the same.
void experiment_file(std::string_view bytes) {
  static const Catalog catalog = testing_sweep::small_catalog();
  const auto plan = [](const std::string& text) {
    // The machine is fixed, so that no input names a file to open.
    return Plan(catalog.registry,
                make_experiment(catalog, "f", parse_ini(text, "f"), {"sweep.machine=opteron-48"}), 1e9);
  };
  const Plan first = plan(decode_text(bytes, "f"));
  Manifest manifest;
  manifest.experiment = first.resolved();
  require(may_refuse([&] {
    const Plan second = plan(manifest.experiment_ini());
    require(second.resolved() == first.resolved() && second.size() == first.size());
  }));
}

}  // namespace stmexp::fuzz

using stmexp::fuzz::experiment_file;
STMEXP_FUZZ_TARGET(experiment_file)
