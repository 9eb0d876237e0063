// The counter and the list of Cachopo and Rito-Silva, section 3: two ways to commit despite a conflict.
#include <iostream>
#include <memory>
#include <thread>

#include <stmexp/protocols/jvstm/jvstm.hpp>
#include <stmexp/stmexp.hpp>

using Stm = stmexp::Stm<stmexp::Jvstm>;
using Tx = Stm::Tx;

/// Increments gather in a per-transaction box, so the count is read only at commit.
class Counter {
 public:
  void increment(Tx& tx) { to_add_.put(tx, to_add_.get(tx) + 1); }
  long count(Tx& tx) { return tx.read(count_) + to_add_.get(tx); }

 private:
  Stm::Var<long> count_;
  Stm::PerTransactionBox<long> to_add_{
      0, [this](Tx& tx, long amount) { tx.write(count_, tx.read(count_) + amount); }};
};

/// A search is restartable: if the list changes but the answer does not, the caller still commits.
class List {
 public:
  void push(Tx& tx, int item) { tx.write(head_, std::make_shared<Node>(item, tx.read(head_))); }

  void remove(Tx& tx, int item) {
    Link& link = link_to(tx, item);
    if (const auto node = tx.read(link)) tx.write(link, tx.read(node->next));
  }

  bool contains(Tx& tx, int item) {
    return tx.restartable([this, item](Tx& child) { return child.view(link_to(child, item)) != nullptr; });
  }

 private:
  struct Node;
  using Link = Stm::Var<std::shared_ptr<Node>>;

  struct Node {
    Node(int own_item, std::shared_ptr<Node> rest) : item(own_item), next(std::move(rest)) {}

    int item;
    Link next;
  };

  Link& link_to(Tx& tx, int item) {
    Link* link = &head_;
    for (Node* node = nullptr; (node = tx.view(*link).get()) != nullptr && node->item != item;)
      link = &node->next;
    return *link;
  }

  Link head_;
};

int main() {
  Counter counter;
  List list;
  Stm::atomically([&](Tx& tx) {
    list.push(tx, 2);
    list.push(tx, 1);
  });

  const auto rival = [&] {
    Stm::atomically([&](Tx& tx) {
      list.remove(tx, 1);
      counter.increment(tx);
    });
  };
  int attempts = 0;
  Stm::atomically(stmexp::Hint::update, [&](Tx& tx) {
    if (list.contains(tx, 2)) counter.increment(tx);
    // Only to make the conflict certain: another transaction now changes both the list and the counter.
    if (++attempts == 1) std::thread(rival).join();
  });

  const long count = Stm::atomically([&](Tx& tx) { return counter.count(tx); });
  std::cout << "count " << count << " after " << attempts - 1 << " aborts\n";
  return count == 2 && attempts == 1 ? 0 : 1;
}
