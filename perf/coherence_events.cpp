#include <stmexp/perf/coherence_events.hpp>

#include <algorithm>

#include <stmexp/perf/processors.hpp>

namespace stmexp::perf {
namespace {

CoherenceEvents by_libpfm_names(const Processor& processor) {
  const CoherenceRecipe& recipe = processor.recipes.back();
  CoherenceEvents row{processor.family, processor.pmus, {}, recipe.note, {}, recipe.remote_note};
  for (const std::string& event : recipe.near) row.coherence.push_back(libpfm_name(event).value());
  for (const std::string& event : recipe.remote) row.remote.push_back(libpfm_name(event).value());
  if (!recipe.near_includes_remote) {
    row.coherence.insert(row.coherence.end(), row.remote.begin(), row.remote.end());
  }
  return row;
}

}  // namespace

const std::vector<CoherenceEvents>& coherence_table() {
  static const std::vector<CoherenceEvents> table = [] {
    std::vector<CoherenceEvents> rows;
    for (const Processor& processor : processor_table()) {
      if (!processor.pmus.empty()) rows.push_back(by_libpfm_names(processor));
    }
    return rows;
  }();
  return table;
}

const CoherenceEvents* find_coherence_events(const std::vector<std::string>& pmus) {
  for (const CoherenceEvents& row : coherence_table()) {
    if (std::find_first_of(pmus.begin(), pmus.end(), row.pmus.begin(), row.pmus.end()) != pmus.end()) {
      return &row;
    }
  }
  return nullptr;
}

}  // namespace stmexp::perf
