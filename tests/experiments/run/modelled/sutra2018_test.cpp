// The model of opteron-48 against what Sutra et al. (2018) measured on it.
#include <algorithm>
#include <cmath>
#include <filesystem>
#include <set>

#include <stmexp/experiments/files/text/csv.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

#include "support.hpp"

namespace stmexp {
namespace {

double throughput_as_in_the_paper(const std::string& workload, const std::string& clock, unsigned threads,
                                  Parameters parameters) {
  return throughput_of(modelled({"opteron-48", workload, "sser", clock, threads, "scatter", "table",
                                 "first-touch", "immediate", std::move(parameters)},
                                1000));
}

double bank_throughput(const std::string& clock, unsigned threads, const std::string& locality) {
  return throughput_as_in_the_paper("bank", clock, threads,
                                    {{"bank.accounts", "1048576"}, {"bank.locality", locality}});
}

// Reads the measurements from ../shared, and is skipped without them. It takes a spread of the thread
// counts, or all with STMEXP_ALL_REFERENCE_POINTS set.
TEST(Sutra2018, TheBankIsWithinTheStatedError) {
  const std::string path = STMEXP_SOURCE_DIR "/../shared/reference/opteron48.csv";
  if (!std::filesystem::exists(path)) GTEST_SKIP() << path << " is absent";
  const std::set<unsigned long> spread = {1, 2, 4, 12, 36, 48};
  const bool all = std::getenv("STMEXP_ALL_REFERENCE_POINTS") != nullptr;

  const std::string text = read_text_file(path, kMebibyte);
  CsvReader reader(text, path);
  std::vector<double> errors;
  for (std::vector<std::string> row; reader.next(row);) {
    if (row.at(0) != "bank" || (!all && !spread.contains(std::stoul(row.at(2))))) continue;
    const double model = bank_throughput(row[1] == "tinystm" ? "global" : "none", std::stoul(row[2]), "0.8");
    errors.push_back(std::abs(model / std::stod(row.at(3)) - 1));
    EXPECT_LE(errors.back(), 0.40) << row[1] << " at " << row[2] << " threads";
  }
  ASSERT_EQ(errors.size(), all ? 50 : 2 * spread.size());
  std::sort(errors.begin(), errors.end());
  EXPECT_LE(errors[errors.size() / 2], 0.15);
}

TEST(Sutra2018, LocalityHelpsOnlyWithoutAClock) {
  EXPECT_GT(bank_throughput("none", 48, "1"), 2 * bank_throughput("none", 48, "0"));
  EXPECT_LT(bank_throughput("global", 48, "1"), 1.2 * bank_throughput("global", 48, "0"));
}

}  // namespace
}  // namespace stmexp
