#include <stmexp/library/itm/bookkeeper.hpp>

#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>

#include <stmexp/library/itm/abi.hpp>
#include <stmexp/library/itm/variables.hpp>

namespace stmexp::itm {
namespace {

Ledger* map_ledger(int flags, int file) {
  void* const memory = mmap(nullptr, sizeof(Ledger), PROT_READ | PROT_WRITE, flags | MAP_NORESERVE, file, 0);
  if (memory == MAP_FAILED) refuse(std::string("cannot map the statistics: ") + std::strerror(errno));
  // A huge page would put many threads' accounts on one node, and take far more memory than they do.
  madvise(memory, sizeof(Ledger), MADV_NOHUGEPAGE);
  return static_cast<Ledger*>(memory);
}

Ledger* private_ledger() {
  return map_ledger(MAP_PRIVATE | MAP_ANONYMOUS, -1);
}

/// Null if `stmexp` has gone, as when the program has left a daemon behind.
Ledger* shared_ledger(const std::string& path) {
  const int file = open(path.c_str(), O_RDWR | O_CLOEXEC);
  if (file < 0 && errno == ENOENT) return nullptr;
  if (file < 0)
    refuse(std::string(variable::kLedger) + ": cannot open " + path + ": " + std::strerror(errno));
  Ledger* const ledger = lseek(file, 0, SEEK_END) == sizeof(Ledger) ? map_ledger(MAP_SHARED, file) : nullptr;
  close(file);
  if (ledger == nullptr || ledger->layout != sizeof(Ledger))
    refuse(std::string(variable::kLedger) + ": " + path + " was not made by the stmexp of this runtime");
  return ledger;
}

Ledger::Site locate(Word address) {
  Ledger::Site site{address, "?"};
  const auto visit = [](dl_phdr_info* object, std::size_t, void* data) {
    auto& found = *static_cast<Ledger::Site*>(data);
    const Word within = found.address - object->dlpi_addr;
    if (std::none_of(object->dlpi_phdr, object->dlpi_phdr + object->dlpi_phnum,
                     [within](const auto& segment) {
                       return segment.p_type == PT_LOAD && within - segment.p_vaddr < segment.p_memsz;
                     }))
      return 0;
    found.address = within;
    if (char* path = realpath(*object->dlpi_name != 0 ? object->dlpi_name : "/proc/self/exe", nullptr)) {
      std::strncpy(found.file, path, sizeof found.file - 1);
      std::free(path);
    }
    return 1;
  };
  dl_iterate_phdr(visit, &site);
  return site;
}

}  // namespace

Bookkeeper::Bookkeeper(const std::string& path)
    : ledger_(path.empty() ? nullptr : shared_ledger(path)), shared_(ledger_ != nullptr) {
  if (!shared_) ledger_ = private_ledger();
}

Ledger::Account& Bookkeeper::open_account() {
  const Word index = __atomic_fetch_add(&ledger_->accounts_taken, 1, __ATOMIC_RELAXED);
  return index < Ledger::kMostAccounts ? ledger_->accounts[index] : *new Ledger::Account{};
}

std::size_t Bookkeeper::site_of(Word return_address) {
  const int program_errno = errno;
  // One byte back lies within the call, and so on the line of the transaction.
  const Ledger::Site site = locate(return_address - 1);
  errno = program_errno;
  const std::lock_guard guard(mutex);
  const auto [found, is_new] = sites_.try_emplace(return_address);
  if (is_new) {
    found->second =
        std::min<Word>(__atomic_fetch_add(&ledger_->sites_taken, 1, __ATOMIC_RELAXED), Ledger::kMostSites);
    if (found->second < Ledger::kMostSites) ledger_->sites[found->second] = site;
  }
  return found->second;
}

void Bookkeeper::start_afresh() {
  if (shared_) return;
  ledger_ = private_ledger();
  sites_.clear();
}

}  // namespace stmexp::itm
