#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace stmexp {

enum class ParameterType : std::uint8_t { integer, real, share, choice, flag };

/// A setting of a clock, protocol or workload. Listings, validation and error messages all read it.
struct ParameterSpec {
  std::string key;  ///< "section.name", as in a result column: "bank.locality"
  ParameterType type = ParameterType::integer;
  std::string default_value;
  std::string description;
  double minimum = 0;  ///< for integer and real; a share lies in [0, 1]
  double maximum = std::numeric_limits<double>::infinity();
  std::vector<std::string> choices = {};
  /// For a key that a released part has gained: rows have its column only if the experiment sets it.
  bool shown_only_if_set = false;
};

/// Values by key, in canonical text: plain decimal numbers, lower-case choices, "true" or "false".
/// The getters throw std::invalid_argument for a key that is absent or a value of another type.
class Parameters {
 public:
  using Values = std::map<std::string, std::string, std::less<>>;

  Parameters() = default;
  Parameters(std::initializer_list<Values::value_type> values) : values_(values) {}

  void set(const std::string& key, std::string value) { values_[key] = std::move(value); }
  /// Gives every key of `specs` that has no value its default.
  void add_defaults(const std::vector<ParameterSpec>& specs);

  [[nodiscard]] const std::string& text(std::string_view key) const;
  [[nodiscard]] std::uint64_t integer(std::string_view key) const;
  [[nodiscard]] double real(std::string_view key) const;  ///< also shares
  [[nodiscard]] bool flag(std::string_view key) const;
  [[nodiscard]] const Values& values() const { return values_; }

  bool operator==(const Parameters&) const = default;

 private:
  Values values_;
};

}  // namespace stmexp
