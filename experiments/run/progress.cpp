#include <stmexp/experiments/run/progress.hpp>

#include <algorithm>
#include <cmath>

namespace stmexp {

std::string rough_time(double seconds) {
  const auto whole = static_cast<long long>(std::ceil(std::clamp(seconds, 0.0, 1e15)));
  if (whole < 100) return std::to_string(whole) + " s";
  if (whole < 3600) return std::to_string(whole / 60) + " min " + std::to_string(whole % 60) + " s";
  return std::to_string(whole / 3600) + " h " + std::to_string(whole % 3600 / 60) + " min";
}

Progress::Progress(std::ostream& out, Style style, std::size_t done_rows, std::size_t all_rows,
                   Effort remaining)
    : out_(out),
      style_(style),
      done_rows_(done_rows),
      all_rows_(all_rows),
      native_{remaining.native},
      modelled_{remaining.modelled} {
  show();
}

void Progress::advance(Effort effort) {
  using namespace std::chrono_literals;
  const auto now = std::chrono::steady_clock::now();
  Pace& pace = effort.modelled > 0 ? modelled_ : native_;
  pace.remaining -= effort.native + effort.modelled;
  pace.expected += effort.native + effort.modelled;
  pace.taken += std::chrono::duration<double>(now - advanced_).count();
  advanced_ = now;
  ++done_rows_;
  if (now - shown_ >= (style_ == Style::bar ? 100ms : 10s)) show();
}

void Progress::drop_native(std::size_t rows) {
  all_rows_ -= rows;
  native_.remaining = 0;
}

void Progress::say(const std::string& line) {
  erase_bar();
  out_ << line + "\n";
  if (style_ == Style::bar) show();
}

void Progress::show() {
  constexpr std::size_t kBarWidth = 24;
  if (style_ == Style::silent || done_rows_ >= all_rows_) return;
  shown_ = std::chrono::steady_clock::now();
  // The second that is added to both keeps the first few rows from swinging the estimate.
  const auto left = [](const Pace& pace) {
    return std::max(0.0, pace.remaining) * (pace.taken + 1) / (pace.expected + 1);
  };
  const std::string text = std::to_string(done_rows_) + " of " + std::to_string(all_rows_) + " rows, about " +
                           rough_time(left(native_) + left(modelled_)) + " left";
  if (style_ == Style::lines) {
    out_ << text + "\n";
    return;
  }
  const std::size_t filled = kBarWidth * done_rows_ / all_rows_;
  out_ << "\r[" + std::string(filled, '#') + std::string(kBarWidth - filled, '.') + "] " + text + "\x1B[K"
       << std::flush;
}

void Progress::erase_bar() {
  if (style_ == Style::bar) out_ << "\r\x1B[K" << std::flush;
}

}  // namespace stmexp
