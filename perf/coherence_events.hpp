#pragma once

#include <string>
#include <vector>

namespace stmexp::perf {

/// The events that one family of processors sums into `coherence_misses` and into `remote_misses`, and where
/// each sum departs from the meaning of its column.
struct CoherenceEvents {
  std::string family;
  std::vector<std::string> pmus;  ///< by libpfm's names
  std::vector<std::string> coherence;
  std::string coherence_note;
  std::vector<std::string> remote;  ///< empty where no event of a thread tells
  std::string remote_note;
};

/// The part of processor_table() that libpfm can name. On Intel these are the load events, which a run takes
/// only where it cannot count ownership requests.
const std::vector<CoherenceEvents>& coherence_table();

/// Null if the table has none of these PMUs.
const CoherenceEvents* find_coherence_events(const std::vector<std::string>& pmus);

}  // namespace stmexp::perf
