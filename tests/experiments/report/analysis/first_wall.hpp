#pragma once

#include <stmexp/experiments/files/text/csv.hpp>
#include <stmexp/experiments/report/analysis/analysis.hpp>

#include "synthetic.hpp"

namespace stmexp::testing {

/// The first curve's row of wall.csv.
inline Cells first_wall(const Synthetic& sweep) {
  const std::string text = wall_table(analysis::Analysis(sweep.results));
  CsvReader reader(text, "wall.csv");
  std::vector<std::string> header;
  std::vector<std::string> row;
  reader.next(header);
  reader.next(row);
  Cells cells;
  for (std::size_t column = 0; column < header.size(); ++column) cells[header[column]] = row.at(column);
  return cells;
}

inline Cells wall_of(const std::function<double(double)>& throughput, const Rates& rates = {},
                     const Cells& cells = {}) {
  Synthetic sweep;
  sweep.curve(throughput, rates, cells);
  return first_wall(sweep);
}

}  // namespace stmexp::testing
