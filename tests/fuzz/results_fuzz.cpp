#include <stmexp/experiments/files/results/results.hpp>

#include "experiments/files/text/text_support.hpp"
#include "fuzz/fuzz.hpp"

namespace stmexp::fuzz {

/// The input is tried as a manifest, and as the rows and the hot lines of a folder.
void result_folder(std::string_view bytes) {
  may_refuse([&] { to_json(parse_manifest(bytes, "f")); });
  static const testing_text::Scratch folder;
  folder.write(kManifestFile, to_json({}));
  folder.write(kRowsFile, std::string(bytes));
  folder.write(kHotLinesFile, std::string(bytes));
  Results results = read_results(folder.path());
  sort_rows(results);
  require(results.counter_columns().size() < results.columns.size());
}

}  // namespace stmexp::fuzz

using stmexp::fuzz::result_folder;
STMEXP_FUZZ_TARGET(result_folder)
