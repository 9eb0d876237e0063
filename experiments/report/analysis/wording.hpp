// Figures as a reader wants them: three digits, whatever the locale.
#pragma once

#include <string>

namespace stmexp::analysis {

/// "0.0312", "3.12", "312", "31200".
std::string rounded(double value);
/// "3.12 M", "312 k", "31.2".
std::string with_prefix(double value);
/// "31%", "3.1%".
std::string percent(double share);
/// "3.12 ns", "31.2 µs".
std::string time_text(double seconds);
/// "1 thread", "48 threads".
std::string threads_text(double threads);

}  // namespace stmexp::analysis
