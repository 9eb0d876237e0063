#pragma once

#include <string>

#include <stmexp/library/itm/ledger.hpp>

namespace stmexp::program {

/// "function at file:line", or as much of it as the program's symbols and debugging information tell.
std::string site_name(const itm::AbortSite& site);

}  // namespace stmexp::program
