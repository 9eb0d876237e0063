// Two producers, and a consumer that waits on either of their queues and counts what it takes in a map.
#include <iostream>
#include <string>
#include <thread>

#include <stmexp/library/bounded_queue.hpp>
#include <stmexp/library/hash_map.hpp>
#include <stmexp/stmexp.hpp>

using stmexp::Tx;
using Queue = stmexp::BoundedQueue<std::string>;

int main() {
  constexpr int kItemsEach = 1000;
  Queue urgent(4), routine(4);
  stmexp::HashMap<std::string, int> counts;

  const auto produce = [](Queue* queue, const char* label) {
    for (int item = 0; item < kItemsEach; ++item) stmexp::atomically([&](Tx& tx) { queue->push(tx, label); });
  };
  std::jthread first(produce, &urgent, "urgent");
  std::jthread second(produce, &routine, "routine");

  std::jthread consumer([&](const std::stop_token& stop) {
    const auto count_one_of = [&counts](Queue& queue) {
      return [&counts, &queue](Tx& tx) {
        const std::string label = queue.pop(tx);
        counts.insert_or_assign(tx, label, counts.find(tx, label).value_or(0) + 1);
        return true;
      };
    };
    const auto give_up = [&stop](Tx& tx) {
      tx.retry(stop);  // returns once a stop has been requested
      return false;
    };
    while (stmexp::atomically(
        [&](Tx& tx) { return tx.or_else(count_one_of(urgent), count_one_of(routine), give_up); })) {
    }
  });

  first.join();
  second.join();
  consumer.request_stop();
  consumer.join();

  // Irrevocable, so that each line is printed once.
  return stmexp::atomically(stmexp::irrevocable, [&](Tx& tx) {
    counts.for_each(tx,
                    [](const std::string& label, int count) { std::cout << count << ' ' << label << '\n'; });
    return counts.find(tx, "urgent") == kItemsEach && counts.find(tx, "routine") == kItemsEach ? 0 : 1;
  });
}
