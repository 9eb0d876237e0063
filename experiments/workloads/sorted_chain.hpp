#pragma once

#include <utility>

#include <stmexp/experiments/workloads/set_workload.hpp>

namespace stmexp {

/// A sorted singly linked list; zero bytes are an empty one. Keys are constant and every link, however
/// stale, leads to a larger key, so even a doomed transaction reaches the end.
template <class P>
class SortedChain {
  struct Directly;

 public:
  [[gnu::always_inline]] bool contains(Transaction<P>& tx, Key key) { return seek(tx, key).found; }

  /// `run(tx, search)` returns what `search(tx)` does, and may run it in a nested transaction.
  template <class Run = Directly>
  [[gnu::always_inline]] bool insert(Transaction<P>& tx, Key key, Run run = {}) {
    const Place place = run(tx, Search{this, key});
    if (!place.found) tx.write(*place.link, tx.template make<Node>(tx.memory, key, place.node));
    return !place.found;
  }

  template <class Run = Directly>
  [[gnu::always_inline]] bool remove(Transaction<P>& tx, Key key, Run run = {}) {
    const Place place = run(tx, Search{this, key});
    if (place.found) {
      tx.write(*place.link, tx.read(place.node->next));
      tx.free(place.node);
    }
    return place.found;
  }

  /// `belongs` says which keys this chain may hold.
  template <class Belongs>
  const char* audit(KeyTally& tally, Belongs belongs) const {
    for (const Node* node = head_.peek(); node != nullptr; node = node->next.peek()) {
      const Node* next = node->next.peek();
      if (next != nullptr && next->key.peek() <= node->key.peek()) return "a list is out of order";
      if (!belongs(node->key.peek())) return "a key is in the wrong list";
      tally.add(node->key.peek());
    }
    return nullptr;
  }

  void release(const typename P::Memory& memory) {
    for (Node* node = head_.peek(); node != nullptr;)
      memory.deallocate(std::exchange(node, node->next.peek()), sizeof(Node));
  }

 private:
  struct Node;
  using Link = WordVar<Node*, P>;

  struct Node {
    Node(const typename P::Memory& memory, Key own_key, Node* successor) : key(memory, own_key) {
      next.initialize(memory, successor);
    }

    Constant<Key> key;
    Link next;
  };

  /// The first node with at least that key, and the link to it.
  struct Place {
    Link* link;
    Node* node;
    bool found;

    bool operator==(const Place&) const = default;
  };

  struct Search {
    [[gnu::always_inline]] Place operator()(Transaction<P>& tx) const { return chain->seek(tx, key); }

    SortedChain* chain;
    Key key;
  };

  struct Directly {
    [[gnu::always_inline]] Place operator()(Transaction<P>& tx, Search search) const { return search(tx); }
  };

  [[gnu::always_inline]] Place seek(Transaction<P>& tx, Key key) {
    // The head has a read of its own, so that the others fold the link's offset into their loads.
    Link* link = &head_;
    for (Node* node = tx.read(*link); node != nullptr; node = tx.read(*link)) {
      if (const Key met = tx.read(node->key); met >= key) return {link, node, met == key};
      link = &node->next;
    }
    return {link, nullptr, false};
  }

  Link head_;
};

}  // namespace stmexp
