#include <stmexp/experiments/files/text/csv.hpp>
#include <stmexp/experiments/files/text/lists.hpp>
#include <stmexp/experiments/files/text/numbers.hpp>
#include <stmexp/experiments/files/text/text_file.hpp>

#include "fuzz/fuzz.hpp"

namespace stmexp::fuzz {

void values_and_tables(std::string_view bytes) {
  const std::string text = decode_text(bytes, "f");
  require(decode_text(" " + text + " ", "f") == " " + text + " ");
  may_refuse([&] { require(parse_real(format_number(parse_real(text))) == parse_real(text)); });
  may_refuse([&] { parse_integer(text); });
  may_refuse([&] { parse_bytes(text); });
  may_refuse([&] { require(parse_duration(text).count() >= 0); });
  for (const NumberKind kind : {NumberKind::integer, NumberKind::real, NumberKind::share}) {
    may_refuse([&] {
      for (const double value : parse_number_list(text, {kind, 0, 5000, 48}))
        require(value >= 0 && value <= 5000);
    });
  }
  CsvReader reader(text, "f", detect_csv_delimiter(text));
  for (std::vector<std::string> cells, again; reader.next(cells);) {
    const std::string record = csv_record(cells);
    require(CsvReader(record, "f").next(again) && again.size() == cells.size());
    for (std::size_t i = 0; i < cells.size(); ++i) require(without_formula_guard(again[i]) == cells[i]);
  }
}

}  // namespace stmexp::fuzz

using stmexp::fuzz::values_and_tables;
STMEXP_FUZZ_TARGET(values_and_tables)
