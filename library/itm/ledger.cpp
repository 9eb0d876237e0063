#include <stmexp/library/itm/ledger.hpp>

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <cstring>
#include <span>

namespace stmexp::itm {
namespace {

template <class... Arguments>
std::string printed(const char* format, Arguments... arguments) {
  char text[128];
  std::snprintf(text, sizeof text, format, arguments...);
  return text;
}

std::vector<AbortSite> sites_of(const Ledger& ledger, std::span<const Ledger::Account> accounts) {
  std::vector<AbortSite> sites;
  for (std::size_t index = 0; index < std::min<Word>(ledger.sites_taken, Ledger::kMostSites); ++index) {
    const Ledger::Site& entry = ledger.sites[index];
    AbortSite site{std::string(entry.file, strnlen(entry.file, sizeof entry.file)), entry.address};
    for (const Ledger::Account& account : accounts) site.aborts += account.aborts_by_site[index];
    // Several processes may each have entered it.
    const auto same = std::find_if(sites.begin(), sites.end(), [&site](const AbortSite& other) {
      return other.address == site.address && other.file == site.file;
    });
    if (same != sites.end()) {
      same->aborts += site.aborts;
    } else if (site.aborts != 0) {
      sites.push_back(std::move(site));
    }
  }
  std::sort(sites.begin(), sites.end(),
            [](const AbortSite& a, const AbortSite& b) { return a.aborts > b.aborts; });
  return sites;
}

}  // namespace

Totals add_up(const Ledger& ledger) {
  const std::span accounts(ledger.accounts, std::min<Word>(ledger.accounts_taken, Ledger::kMostAccounts));
  Totals totals;
  totals.complete = ledger.accounts_taken <= Ledger::kMostAccounts;
  Word first = ~Word{0};
  Word last = 0;
  for (const Ledger::Account& account : accounts) {
    Statistics statistics = account.statistics;
    statistics.commits = account.commits;
    statistics.aborts_by_cause[static_cast<std::size_t>(AbortCause::requested)] += account.serial_cancels;
    totals.statistics += statistics;
    totals.serial_commits += account.serial_commits;
    totals.threads += account.threads;
    totals.privatization_seconds += 1e-9 * static_cast<double>(account.privatization_nanoseconds);
    totals.commits_by_thread.push_back(account.commits);
    if (account.first_begin != 0) first = std::min(first, account.first_begin);
    last = std::max(last, account.last_end);
  }
  // The cost of timing is subtracted from each sample, so a sum near zero may fall below it.
  totals.privatization_seconds = std::max(0.0, totals.privatization_seconds);
  totals.window_ticks = last > first ? last - first : 0;
  totals.sites = sites_of(ledger, accounts);
  return totals;
}

std::string by_address(const AbortSite& site) {
  return site.file + printed("+0x%" PRIx64, site.address);
}

std::string summary(const Totals& totals, const std::string& pair,
                    const std::function<std::string(const AbortSite&)>& describe) {
  constexpr std::size_t kSitesShown = 10;
  const auto line = [](const std::string& name, std::uint64_t count) {
    return printed("  %-22s %12" PRIu64 "\n", name.c_str(), count);
  };
  const Statistics& statistics = totals.statistics;
  std::string text = "stmexp: " + pair + "\n" + line("threads", totals.threads) +
                     line("commits", statistics.commits) +
                     line("serial transactions", totals.serial_commits) + line("aborts", statistics.aborts());
  for (std::size_t cause = 0; cause < kAbortCauseNames.size(); ++cause) {
    if (statistics.aborts_by_cause[cause] != 0)
      text += line("  " + std::string(kAbortCauseNames[cause]), statistics.aborts_by_cause[cause]);
  }
  text += printed("  %-22s %12.6f s, summed over the threads\n", "privatization wait",
                  totals.privatization_seconds);
  if (!totals.complete) text += printed("  only the first %zu threads were counted\n", Ledger::kMostAccounts);
  if (!totals.sites.empty()) text += "  transactions that abort most\n";
  for (const AbortSite& site : std::span(totals.sites).first(std::min(kSitesShown, totals.sites.size())))
    text += printed("  %12" PRIu64 "  ", site.aborts) + describe(site) + "\n";
  return text;
}

}  // namespace stmexp::itm
