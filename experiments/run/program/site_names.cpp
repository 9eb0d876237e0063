#include <stmexp/experiments/run/program/site_names.hpp>

#include <cxxabi.h>
#include <dwarf.h>
#include <elfutils/libdwfl.h>

#include <cstdlib>
#include <memory>

namespace stmexp::program {
namespace {

template <class T>
using Malloced = std::unique_ptr<T, decltype([](void* block) { std::free(block); })>;

std::string demangled(const char* symbol) {
  int status = 0;
  const Malloced<char> name(abi::__cxa_demangle(symbol, nullptr, nullptr, &status));
  return name && *symbol == '_' ? name.get() : symbol;
}

/// The innermost function whose code is at the address, if it was inlined there.
const char* inlined_function(Dwfl_Module* module, Dwarf_Addr address) {
  Dwarf_Addr bias = 0;
  Dwarf_Die* const unit = dwfl_module_addrdie(module, address, &bias);
  Dwarf_Die* scopes = nullptr;
  const int count = unit == nullptr ? 0 : dwarf_getscopes(unit, address - bias, &scopes);
  const Malloced<Dwarf_Die> owner(count > 0 ? scopes : nullptr);
  for (int index = 0; index < count; ++index) {
    if (dwarf_tag(&scopes[index]) != DW_TAG_inlined_subroutine) continue;
    Dwarf_Attribute found;
    const char* const name =
        dwarf_formstring(dwarf_attr_integrate(&scopes[index], DW_AT_linkage_name, &found));
    return name != nullptr ? name : dwarf_diename(&scopes[index]);
  }
  return nullptr;
}

}  // namespace

std::string site_name(const itm::AbortSite& site) {
  // Only files on this machine: the standard search would also ask the servers in DEBUGINFOD_URLS.
  static const Dwfl_Callbacks callbacks = {nullptr, dwfl_build_id_find_debuginfo,
                                           dwfl_offline_section_address, nullptr};
  const std::unique_ptr<Dwfl, decltype(&dwfl_end)> session(dwfl_begin(&callbacks), dwfl_end);
  Dwfl_Module* const module =
      session ? dwfl_report_elf(session.get(), site.file.c_str(), site.file.c_str(), -1, 0, true) : nullptr;
  if (module == nullptr) return itm::by_address(site);
  dwfl_report_end(session.get(), nullptr, nullptr);

  const char* function = inlined_function(module, site.address);
  if (function == nullptr) function = dwfl_module_addrname(module, site.address);
  int line = 0;
  Dwfl_Line* const row = dwfl_module_getsrc(module, site.address);
  const char* const file =
      row == nullptr ? nullptr : dwfl_lineinfo(row, nullptr, &line, nullptr, nullptr, nullptr);
  return (function == nullptr ? "" : demangled(function) + " at ") +
         (file == nullptr ? itm::by_address(site) : file + (":" + std::to_string(line)));
}

}  // namespace stmexp::program
