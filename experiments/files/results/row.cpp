#include <stmexp/experiments/files/results/row.hpp>

#include <stdexcept>
#include <utility>

#include <stmexp/experiments/files/text/numbers.hpp>

namespace stmexp {

Columns::Columns(std::vector<std::string> names) : names_(std::move(names)) {
  for (std::size_t position = 0; position < names_.size(); ++position) {
    positions_.emplace(names_[position], position);
  }
}

std::optional<std::size_t> Columns::find(std::string_view name) const {
  const auto found = positions_.find(name);
  return found == positions_.end() ? std::nullopt : std::optional(found->second);
}

Row::Row(std::shared_ptr<const Columns> columns, const std::vector<std::string>& cells)
    : columns_(std::move(columns)) {
  if (cells.size() != columns_->names().size()) throw std::invalid_argument("a row needs one cell a column");
  ends_.reserve(cells.size());
  std::size_t end = 0;
  for (const std::string& cell : cells) ends_.push_back(static_cast<std::uint32_t>(end += cell.size()));
  cells_.reserve(end);
  for (const std::string& cell : cells) cells_ += cell;
}

std::string_view Row::text(std::string_view column) const {
  const auto position = columns_->find(column);
  if (!position) return {};
  const std::size_t begin = *position == 0 ? 0 : ends_[*position - 1];
  return std::string_view(cells_).substr(begin, ends_[*position] - begin);
}

std::optional<double> Row::number(std::string_view column) const {
  return to_number(text(column));
}

std::vector<std::string> Row::cells(const std::vector<std::string>& columns) const {
  std::vector<std::string> cells;
  cells.reserve(columns.size());
  for (const std::string& column : columns) cells.emplace_back(text(column));
  return cells;
}

std::string Row::key(const std::vector<std::string>& columns) const {
  std::string key;
  for (const std::string& column : columns) (key += text(column)) += '\0';
  return key;
}

}  // namespace stmexp
