#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stmexp {

/// The header of a table, shared by its rows.
class Columns {
 public:
  explicit Columns(std::vector<std::string> names);

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] std::optional<std::size_t> find(std::string_view name) const;

 private:
  std::vector<std::string> names_;
  std::map<std::string, std::size_t, std::less<>> positions_;
};

/// A record whose cells are found by column name. Compact, since a sweep may have millions.
class Row {
 public:
  /// One cell for each column.
  Row(std::shared_ptr<const Columns> columns, const std::vector<std::string>& cells);

  [[nodiscard]] const Columns& columns() const { return *columns_; }
  /// Empty if the cell is empty or there is no such column.
  [[nodiscard]] std::string_view text(std::string_view column) const;
  /// Nothing if the cell is not available.
  [[nodiscard]] std::optional<double> number(std::string_view column) const;
  [[nodiscard]] std::vector<std::string> cells(const std::vector<std::string>& columns) const;
  /// Equal for two rows exactly if they agree in these columns.
  [[nodiscard]] std::string key(const std::vector<std::string>& columns) const;

  [[nodiscard]] bool ok() const { return text("status") == "ok"; }
  [[nodiscard]] bool modelled() const { return text("source") == "modelled"; }

 private:
  std::shared_ptr<const Columns> columns_;
  std::string cells_;
  std::vector<std::uint32_t> ends_;
};

}  // namespace stmexp
