#pragma once

#include <array>
#include <utility>

#include <stmexp/experiments/workloads/set_workload.hpp>

namespace stmexp {

/// A red-black tree without parent links: an update remembers its path. Keys are constant, so a removal
/// relinks the successor. A doomed transaction may see a cycle or a missing sibling; each such step is
/// guarded.
template <class P>
class RedBlackSet {
  using Tx = Transaction<P>;

 public:
  static constexpr SetDescription kDescription{"rbtree", "a red-black tree: short paths that rarely conflict",
                                               100'000, 10'000'000, 3};

  RedBlackSet(const Setup& setup, std::uint64_t /*size*/)
      : root_(setup.arena.array<Link>(1, "rbtree root").front()) {}

  [[gnu::noinline]] bool contains(Tx& tx, Key key) {
    return descend(tx, key, [](Node*, bool) {}) != nullptr;
  }

  [[gnu::noinline]] bool insert(Tx& tx, Key key) {
    Path path;
    if (trace(tx, key, path) != nullptr) return false;
    set(tx, link_to(path, path.depth), tx.template make<Node>(tx.memory, key, path.depth != 0));
    mend_double_red(tx, path);
    return true;
  }

  [[gnu::noinline]] bool remove(Tx& tx, Key key) {
    Path path;
    Node* node = trace(tx, key, path);
    if (node == nullptr) return false;
    const unsigned place = path.depth;
    Node* left = get(tx, node->children[0]);
    Node* right = get(tx, node->children[1]);
    Node* orphan = left != nullptr ? left : right;
    bool lost_black = !is_red(tx, node);
    Node* heir = orphan;
    if (left != nullptr && right != nullptr) {
      path.push(node, true);
      for (heir = right; Node* smaller = get(tx, heir->children[0]); heir = smaller) {
        tx.require(path.depth < kDeepest, kTooDeep);
        path.push(heir, false);
      }
      orphan = get(tx, heir->children[1]);
      if (heir != right) {
        set(tx, link_to(path, path.depth), orphan);
        set(tx, heir->children[1], right);
      }
      set(tx, heir->children[0], left);
      const bool node_was_red = !std::exchange(lost_black, !is_red(tx, heir));
      paint(tx, heir, node_was_red);
      path.nodes[place] = heir;
    }
    set(tx, link_to(path, place), heir);
    if (lost_black) mend_missing_black(tx, path, orphan);
    tx.free(node);
    return true;
  }

  const char* audit(KeyTally& tally) const {
    const char* flaw = nullptr;
    black_height(root_.peek(), {0, ~Key{0}, true, 0}, tally, flaw);
    return flaw;
  }

  void release(const typename P::Memory& memory) { release_subtree(memory, root_.peek()); }

 private:
  /// A valid tree is at most twice as deep as the logarithm of its size.
  static constexpr unsigned kDeepest = 96;
  static constexpr const char* kTooDeep = "the tree has a cycle or is far out of balance";
  static constexpr const char* kNoSibling = "the tree's black heights differ";

  struct Node;
  using Link = WordVar<Node*, P>;

  struct Node {
    Node(const typename P::Memory& memory, Key own_key, bool is_red) : key(memory, own_key) {
      red.initialize(memory, is_red);
    }

    Constant<Key> key;
    std::array<Link, 2> children;
    WordVar<bool, P> red;
  };

  /// The ancestors of a place in the tree, and the side taken at each.
  struct Path {
    void push(Node* node, bool side) {
      nodes[depth] = node;
      sides[depth++] = side;
    }

    std::array<Node*, kDeepest + 2> nodes;
    std::array<bool, kDeepest + 2> sides;
    unsigned depth = 0;
  };

  template <class Visit>
  [[gnu::always_inline]] Node* descend(Tx& tx, Key key, Visit visit) {
    const Link* link = &root_;
    for (unsigned depth = 0;; ++depth) {
      Node* node = tx.read(*link);
      if (node == nullptr) return nullptr;
      const Key met = tx.read(node->key);
      if (met == key) return node;
      tx.require(depth < kDeepest, kTooDeep);
      visit(node, key > met);
      link = &node->children[key > met];
    }
  }

  [[gnu::noinline]] Node* trace(Tx& tx, Key key, Path& path) {
    return descend(tx, key, [&path](Node* node, bool side) { path.push(node, side); });
  }

  // Rebalancing calls these rather than inlining forty barriers.
  [[gnu::noinline]] static Node* get(Tx& tx, const Link& link) { return tx.read(link); }
  [[gnu::noinline]] static void set(Tx& tx, Link& link, Node* node) { tx.write(link, node); }
  [[gnu::noinline]] static bool is_red(Tx& tx, const Node* node) {
    return node != nullptr && tx.read(node->red);
  }
  [[gnu::noinline]] static void paint(Tx& tx, Node* node, bool red) {
    if (is_red(tx, node) != red) tx.write(node->red, red);
  }

  Link& link_to(const Path& path, unsigned depth) {
    return depth == 0 ? root_ : path.nodes[depth - 1]->children[path.sides[depth - 1]];
  }

  /// Moves `node`, to which `link` points, down to `side`. Returns the child that takes its place.
  static Node* rotate(Tx& tx, Link& link, Node* node, bool side) {
    Node* riser = get(tx, node->children[!side]);
    tx.require(riser != nullptr, kNoSibling);
    set(tx, node->children[!side], get(tx, riser->children[side]));
    set(tx, riser->children[side], node);
    set(tx, link, riser);
    return riser;
  }

  /// The node at the end of the path is red.
  void mend_double_red(Tx& tx, const Path& path) {
    for (unsigned depth = path.depth; depth >= 2 && is_red(tx, path.nodes[depth - 1]); depth -= 2) {
      Node* parent = path.nodes[depth - 1];
      Node* grandparent = path.nodes[depth - 2];
      const bool side = path.sides[depth - 2];
      Node* uncle = get(tx, grandparent->children[!side]);
      if (!is_red(tx, uncle)) {
        if (path.sides[depth - 1] != side) rotate(tx, grandparent->children[side], parent, side);
        paint(tx, rotate(tx, link_to(path, depth - 2), grandparent, !side), false);
        paint(tx, grandparent, true);
        return;
      }
      paint(tx, parent, false);
      paint(tx, uncle, false);
      paint(tx, grandparent, depth > 2);
    }
  }

  /// The subtree `node` at the end of the path is one black short.
  void mend_missing_black(Tx& tx, Path& path, Node* node) {
    for (; !is_red(tx, node); node = path.nodes[--path.depth]) {
      if (path.depth == 0) return;
      Node* parent = path.nodes[path.depth - 1];
      const bool side = path.sides[path.depth - 1];
      Node* sibling = get(tx, parent->children[!side]);
      if (is_red(tx, sibling)) {
        path.nodes[path.depth - 1] = rotate(tx, link_to(path, path.depth - 1), parent, side);
        path.push(parent, side);
        paint(tx, sibling, false);
        paint(tx, parent, true);
        sibling = get(tx, parent->children[!side]);
      }
      tx.require(sibling != nullptr, kNoSibling);
      Node* far = get(tx, sibling->children[!side]);
      if (!is_red(tx, far)) {
        if (!is_red(tx, get(tx, sibling->children[side]))) {
          paint(tx, sibling, true);
          continue;
        }
        rotate(tx, parent->children[!side], sibling, !side);
        far = sibling;
      }
      paint(tx, rotate(tx, link_to(path, path.depth - 1), parent, side), is_red(tx, parent));
      paint(tx, parent, false);
      paint(tx, far, false);
      return;
    }
    paint(tx, node, false);
  }

  /// What a subtree's position demands of it: keys in [lowest, limit).
  struct Demands {
    Key lowest;
    Key limit;
    bool black;
    unsigned depth;
  };

  // Cold, or the compiler unrolls both recursions many times over.
  [[gnu::cold]] static unsigned black_height(const Node* node, Demands demands, KeyTally& tally,
                                             const char*& flaw) {
    if (node == nullptr || flaw != nullptr) return 0;
    const Key key = node->key.peek();
    const bool red = node->red.peek();
    if (key < demands.lowest || key >= demands.limit) flaw = "the tree is out of order";
    if (red && demands.black) flaw = "the tree has a red root or two reds in a row";
    if (demands.depth > kDeepest) flaw = kTooDeep;
    tally.add(key);
    const unsigned left =
        black_height(node->children[0].peek(), {demands.lowest, key, red, demands.depth + 1}, tally, flaw);
    const unsigned right =
        black_height(node->children[1].peek(), {key + 1, demands.limit, red, demands.depth + 1}, tally, flaw);
    if (left != right && flaw == nullptr) flaw = kNoSibling;
    return left + (red ? 0 : 1);
  }

  [[gnu::cold]] static void release_subtree(const typename P::Memory& memory, Node* node) {
    if (node == nullptr) return;
    for (const Link& child : node->children) release_subtree(memory, child.peek());
    memory.deallocate(node, sizeof(Node));
  }

  Link& root_;
};

template <class P>
using Rbtree = SetWorkload<P, RedBlackSet<P>>;

}  // namespace stmexp
