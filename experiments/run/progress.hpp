#pragma once

#include <chrono>
#include <cstddef>
#include <ostream>
#include <string>

namespace stmexp {

/// "45 s", "3 min 20 s", "2 h 5 min".
std::string rough_time(double seconds);

/// Expected seconds on the wall clock, for the two kinds of run. They are corrected separately, since a
/// slow host stretches only modelled runs.
struct Effort {
  double native = 0;
  double modelled = 0;
};

/// Shows how far a sweep is and how long it will take: a bar on a terminal, else a line now and then.
class Progress {
 public:
  enum class Style : unsigned char { silent, lines, bar };

  Progress(std::ostream& out, Style style, std::size_t done_rows, std::size_t all_rows, Effort remaining);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { erase_bar(); }

  /// A row is done that was expected to take `effort`.
  void advance(Effort effort);
  /// The native rows that are left will not be made.
  void drop_native(std::size_t rows);
  /// Prints a line without garbling the bar, whatever the style.
  void say(const std::string& line);

 private:
  struct Pace {
    double remaining = 0;
    double expected = 0;  ///< for the rows done so far
    double taken = 0;
  };

  void show();
  void erase_bar();

  std::ostream& out_;
  Style style_;
  std::size_t done_rows_;
  std::size_t all_rows_;
  Pace native_;
  Pace modelled_;
  std::chrono::steady_clock::time_point advanced_ = std::chrono::steady_clock::now();
  std::chrono::steady_clock::time_point shown_ = advanced_;
};

}  // namespace stmexp
