#include <stmexp/library/itm/settings.hpp>

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <optional>

#include <stmexp/library/itm/abi.hpp>
#include <stmexp/library/itm/variables.hpp>

namespace stmexp::itm {
namespace {

using Names = std::vector<std::string>;

/// An empty variable counts as unset.
std::string setting(const char* name, const std::string& otherwise = {}) {
  const char* const value = std::getenv(name);
  return value != nullptr && *value != 0 ? value : otherwise;
}

Names words_of(const std::string& text) {
  Names words;
  for (std::size_t begin = 0, end = 0; (begin = text.find_first_not_of(", ", end)) != std::string::npos;) {
    end = text.find_first_of(", ", begin);
    words.push_back(text.substr(begin, end - begin));
  }
  return words;
}

std::string listed(const Names& names) {
  std::string text;
  for (const std::string& name : names) text += (text.empty() ? "" : ", ") + name;
  return text;
}

[[noreturn]] void refuse_value(const std::string& name, const std::string& value, const std::string& wanted) {
  refuse(name + " is '" + value + "', but must be " + wanted);
}

std::size_t position_among(const std::string& name, const std::string& value, const Names& choices) {
  const auto found = std::find(choices.begin(), choices.end(), value);
  if (found == choices.end()) refuse_value(name, value, "one of " + listed(choices));
  return static_cast<std::size_t>(found - choices.begin());
}

/// The first of the two is the default.
bool is_second_of(const char* name, const char* first, const char* second) {
  return position_among(name, setting(name, first), {first, second}) == 1;
}

template <class Number>
Number number_within(const std::string& name, const std::string& value, double minimum, double maximum) {
  Number number{};
  const auto [end, error] = std::from_chars(value.data(), value.data() + value.size(), number);
  if (error == std::errc{} && end == value.data() + value.size() && static_cast<double>(number) >= minimum &&
      static_cast<double>(number) <= maximum)
    return number;
  const auto text = [](double bound) { return std::to_string(static_cast<long long>(bound)); };
  refuse_value(name, value,
               std::string(std::is_integral_v<Number> ? "a whole number" : "a number") + " from " +
                   text(minimum) + (maximum < 1e18 ? " to " + text(maximum) : " up"));
}

template <class Choice>
const Choice& chosen(const char* name, const std::string& value, const std::vector<Choice>& choices) {
  Names names;
  for (const Choice& choice : choices) {
    if constexpr (requires { choice.info.aliases; }) {
      if (std::count(choice.info.aliases.begin(), choice.info.aliases.end(), value) != 0) return choice;
    }
    names.push_back(choice.info.name);
  }
  return choices[position_among(name, value, names)];
}

void check_parameter(const ParameterSpec& spec, const std::string& value) {
  const std::string name = spec.key + " in " + variable::kParameters;
  switch (spec.type) {
    case ParameterType::integer:
      number_within<std::uint64_t>(name, value, spec.minimum, spec.maximum);
      break;
    case ParameterType::real:
      number_within<double>(name, value, spec.minimum, spec.maximum);
      break;
    case ParameterType::share:
      number_within<double>(name, value, 0, 1);
      break;
    case ParameterType::flag:
      position_among(name, value, {"true", "false"});
      break;
    default:
      position_among(name, value, spec.choices);
  }
}

Parameters read_parameters(const Settings& settings) {
  std::vector<ParameterSpec> specs = settings.protocol->info.parameters;
  for (const ParameterSpec& spec : settings.clock->info.parameters) specs.push_back(spec);
  Names keys;
  for (const ParameterSpec& spec : specs) keys.push_back(spec.key);
  Parameters parameters;
  for (const std::string& word : words_of(setting(variable::kParameters))) {
    const std::size_t equals = word.find('=');
    if (equals == std::string::npos) refuse_value(variable::kParameters, word, "a list of section.key=value");
    const std::string key = word.substr(0, equals);
    const auto found = std::find(keys.begin(), keys.end(), key);
    if (found == keys.end()) {
      refuse(std::string(variable::kParameters) + " sets " + key + ", but " + settings.pair() + " has " +
             (keys.empty() ? "no parameters" : "only " + listed(keys)));
    }
    check_parameter(specs[static_cast<std::size_t>(found - keys.begin())], word.substr(equals + 1));
    parameters.set(key, word.substr(equals + 1));
  }
  parameters.add_defaults(specs);
  return parameters;
}

void check_pair(const Settings& settings) {
  const ProtocolInfo& protocol = settings.protocol->info;
  const ClockGuarantees guarantees = settings.clock->info.guarantees(settings.parameters);
  if (!guarantees.has_all(protocol.needs)) {
    Names suitable;
    for (const ClockChoice& clock : clock_choices()) {
      Parameters defaults;
      defaults.add_defaults(clock.info.parameters);
      if (clock.info.guarantees(defaults).has_all(protocol.needs)) suitable.push_back(clock.info.name);
    }
    refuse(protocol.name + " cannot run on the clock " + settings.clock->info.name + "; set " +
           variable::kClock + " to one of " + listed(suitable));
  }
  const bool allowed = is_second_of(variable::kTornReads, "refuse", "allow");
  if (!allowed && !protocol.claims(guarantees, settings.parameters).has(Property::opacity)) {
    refuse(settings.pair() + " is not opaque, so a doomed transaction could crash the program; " +
           variable::kTornReads + "=allow (torn_reads = allow) runs it all the same");
  }
}

Settings read_settings() {
  using namespace variable;
  Settings settings;
  settings.protocol = &chosen(kProtocol, setting(kProtocol, "sser"), protocol_choices());
  const ProtocolInfo& protocol = settings.protocol->info;
  settings.clock = &chosen(kClock, setting(kClock, protocol.usual_clock()), clock_choices());
  if (!protocol.uses_clock()) settings.clock = &chosen(kClock, protocol.usual_clock(), clock_choices());
  settings.parameters = read_parameters(settings);
  check_pair(settings);
  if (is_second_of(kContention, "backoff", "immediate")) settings.contention = Contention::immediate;
  settings.privatization_safe = !is_second_of(kPrivatization, "safe", "unsafe");
  settings.serial_after = number_within<unsigned>(
      kSerialAfter, setting(kSerialAfter, std::to_string(kDefaultSerialAfter)), 1, 1e9);
  settings.seed = number_within<std::uint64_t>(kSeed, setting(kSeed, "1"), 0, 1e20);
  for (const std::string& cpu : words_of(setting(kCpus)))
    settings.cpus.push_back(number_within<unsigned>(std::string("a CPU in ") + kCpus, cpu, 0, 65535));
  settings.prints_statistics = is_second_of(kStatistics, "0", "1");
  settings.ledger = setting(kLedger);
  return settings;
}

}  // namespace

const Settings& Settings::get() {
  // Never destroyed: transactions may run in static destructors.
  static const auto* const settings = new Settings(read_settings());
  return *settings;
}

std::string Settings::pair() const {
  return protocol->info.name + (protocol->info.uses_clock() ? " with " + clock->info.name : "");
}

}  // namespace stmexp::itm
