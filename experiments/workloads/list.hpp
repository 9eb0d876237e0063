#pragma once

#include <stmexp/experiments/workloads/sorted_chain.hpp>
#include <stmexp/protocols/jvstm/boxes.hpp>

namespace stmexp {

template <class P>
class ListSet {
 public:
  static constexpr SetDescription kDescription{
      "list", "a sorted linked list: long read sets that overlap", 256, 512, 1, true};

  ListSet(const Setup& setup, std::uint64_t /*size*/)
      : chain_(setup.arena.array<SortedChain<P>>(1, "list head").front()) {}

  bool contains(Transaction<P>& tx, Key key) { return chain_.contains(tx, key); }
  bool insert(Transaction<P>& tx, Key key) { return chain_.insert(tx, key); }
  bool remove(Transaction<P>& tx, Key key) { return chain_.remove(tx, key); }
  const char* audit(KeyTally& tally) const {
    return chain_.audit(tally, [](Key /*key*/) { return true; });
  }
  void release(const typename P::Memory& memory) { chain_.release(memory); }

 protected:
  SortedChain<P>& chain_;
};

/// The same, and with Jvstm the list of Cachopo and Rito-Silva, section 3.4: an update's search may be
/// restartable. A change on its way then costs a second search at commit, and an abort only if that ends
/// elsewhere.
template <class P>
class CuredListSet : public ListSet<P> {
 public:
  using ListSet<P>::ListSet;
};

template <class M>
class CuredListSet<Jvstm<M>> : public ListSet<Jvstm<M>> {
  using Tx = Transaction<Jvstm<M>>;

 public:
  CuredListSet(const Setup& setup, std::uint64_t size)
      : ListSet<Jvstm<M>>(setup, size),
        restartable_(setup.parameters.values().contains("list.search") &&
                     setup.parameters.text("list.search") == "restartable") {}

  bool insert(Tx& tx, Key key) {
    return restartable_ ? this->chain_.insert(tx, key, Restartably{}) : this->chain_.insert(tx, key);
  }
  bool remove(Tx& tx, Key key) {
    return restartable_ ? this->chain_.remove(tx, key, Restartably{}) : this->chain_.remove(tx, key);
  }

 private:
  struct Restartably {
    template <class Search>
    [[gnu::noinline]] auto operator()(Tx& tx, Search search) const {
      return restartable(tx, search);
    }
  };

  bool restartable_;
};

template <class P>
using List = SetWorkload<P, CuredListSet<P>>;

}  // namespace stmexp
