#include <stmexp/experiments/workloads/set_workload.hpp>

namespace stmexp {
namespace {

std::string key_of(const SetDescription& set, const char* name) {
  return std::string(set.name) + "." + name;
}

void add_search_key(WorkloadInfo& info, const std::string& key) {
  ParameterSpec search{key, ParameterType::choice, "plain",
                       "restartable: an update searches in a restartable transaction, which a conflict "
                       "repeats at commit"};
  search.choices = {"plain", "restartable"};
  search.shown_only_if_set = true;
  info.parameters.push_back(search);
  info.unsupported = [key](const Parameters& parameters,
                           const ProtocolInfo& protocol) -> std::optional<std::string> {
    if (parameters.text(key) == "plain" || protocol.traits.has(ProtocolTrait::delayed_work))
      return std::nullopt;
    return "search = restartable needs work at commit time, which " + protocol.name + " does not offer";
  };
}

}  // namespace

WorkloadInfo set_info(const SetDescription& set) {
  const std::string section = std::string(set.name) + ".";
  ParameterSpec removes{
      section + "removes", ParameterType::choice, "own",
      "own: a thread inserts a key and next removes it, which holds the size; random: it inserts or "
      "removes any key, and the size drifts to half the range"};
  removes.choices = {"own", "random"};
  WorkloadInfo info{set.name, set.description};
  info.parameters = {
      {section + "size", ParameterType::integer, std::to_string(set.default_size), "keys at the start", 0,
       4e9},
      {section + "range", ParameterType::integer, std::to_string(set.default_range),
       "different keys that can be drawn", 1, 1e15},
      {section + "updates", ParameterType::share, "0.2", "share of transactions that insert or remove"},
      {section + "skew", ParameterType::real, "0", "Zipf exponent of the keys drawn; 0 is uniform", 0, 10},
      removes};
  info.validate = [section](const Parameters& parameters,
                            unsigned /*threads*/) -> std::optional<ParameterProblem> {
    if (parameters.integer(section + "size") <= parameters.integer(section + "range")) return std::nullopt;
    return ParameterProblem{section + "size", "a size of " + parameters.text(section + "size") +
                                                  " is above the range of " +
                                                  parameters.text(section + "range") + " keys"};
  };
  info.footprint = [section, set](const Parameters& parameters, std::size_t bytes_per_variable) {
    constexpr std::size_t kOtherBytesPerKey = 64;  // the key, and drawing the first keys
    return parameters.real(section + "size") *
           static_cast<double>(set.variables_per_key * bytes_per_variable + kOtherBytesPerKey);
  };
  if (set.restartable) add_search_key(info, section + "search");
  return info;
}

SetRequests::SetRequests(const Setup& setup, const SetDescription& set)
    : keys_(setup.parameters.integer(key_of(set, "range")), setup.parameters.real(key_of(set, "skew"))),
      update_(setup.parameters.real(key_of(set, "updates"))),
      removes_own_(setup.parameters.text(key_of(set, "removes")) == "own"),
      threads_(setup.threads()),
      // A stream that no thread uses.
      initial_keys_(distinct_keys(setup.parameters.integer(key_of(set, "size")),
                                  setup.parameters.integer(key_of(set, "range")),
                                  Random(setup.seed, ~std::uint64_t{0}))) {}

SetRequests::~SetRequests() = default;

std::optional<std::string> SetRequests::verdict(const char* flaw, KeyTally found,
                                                const std::vector<Worker>& workers) {
  if (flaw != nullptr) return flaw;
  KeyTally expected;
  for (const Worker& worker : workers)
    expected = {expected.count + worker.change.count, expected.sum + worker.change.sum};
  if (found.count != expected.count) {
    return "the set holds " + std::to_string(found.count) + " keys instead of " +
           std::to_string(static_cast<std::int64_t>(expected.count));
  }
  if (found.sum != expected.sum) return "the set's keys do not match the committed updates";
  return std::nullopt;
}

}  // namespace stmexp
