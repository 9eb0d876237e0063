#pragma once

#include <map>
#include <mutex>

#include <stmexp/library/itm/ledger.hpp>

namespace stmexp::itm {

/// A process's access to its ledger.
class Bookkeeper {
 public:
  /// The ledger in that file, or a private one if the path is empty.
  explicit Bookkeeper(const std::string& path);

  [[nodiscard]] const Ledger& ledger() const { return *ledger_; }
  Ledger::Account& open_account();

  /// The number of the site to which a call returns, or kMostSites if the ledger is full.
  std::size_t site_of(Word return_address);

  /// Held across a fork.
  std::mutex mutex;
  /// In the child of a fork, which does not report what its parent did.
  void start_afresh();

 private:
  Ledger* ledger_;
  bool shared_;
  std::map<Word, std::size_t> sites_;
};

}  // namespace stmexp::itm
