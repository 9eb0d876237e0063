// Does what each of its arguments says, in turn.
#include <sched.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <string>
#include <thread>
#include <vector>

extern "C" const char* _ITM_libraryVersion();

long counter;

[[gnu::noinline]] void count_one() {
  __transaction_atomic { ++counter; }
}

[[gnu::noinline]] int change_of_mind() {
  // clang-format off
  __transaction_atomic { if (++counter != 0) __transaction_cancel; } return __LINE__;
  // clang-format on
}

double thread_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

void count_for(int milliseconds) {
  for (const double end = thread_seconds() + 1e-3 * milliseconds; thread_seconds() < end;) {
    for (int step = 0; step < 100; ++step) count_one();
  }
}

int cpus_allowed() {
  cpu_set_t set;
  sched_getaffinity(0, sizeof set, &set);
  return CPU_COUNT(&set);
}

int main(int count, char** words) {
  std::setvbuf(stdout, nullptr, _IONBF, 0);
  for (int index = 1; index < count; ++index) {
    const std::string word = words[index];
    const std::string verb = word.substr(0, word.find('='));
    const int number = std::atoi(word.substr(word.find('=') + 1).c_str());
    if (verb == "count") {
      for (int done = 0; done < number; ++done) count_one();
    } else if (verb == "cancel") {
      for (int done = 0; done < number; ++done) std::printf("line %d\n", change_of_mind());
    } else if (verb == "threads") {
      std::vector<std::thread> threads;
      std::atomic<int> unfinished = number;
      while (static_cast<int>(threads.size()) < number) {
        threads.emplace_back([&unfinished] {
          for (int done = 0; done < 1000; ++done) count_one();
          if (cpus_allowed() != 1) std::puts("not pinned");
          // One that ended early would pass its place, and its commits, on to the next.
          for (--unfinished; unfinished != 0;) usleep(100);
        });
      }
      for (std::thread& thread : threads) thread.join();
    } else if (verb == "outlive") {
      static std::atomic<bool> done;
      std::thread([number] {
        count_for(number);
        for (done = true;;) pause();
      }).detach();
      while (!done) usleep(1000);
    } else if (verb == "busy") {
      count_for(number);
    } else if (verb == "spin") {
      for (const double end = thread_seconds() + 1e-3 * number; thread_seconds() < end;) {
      }
    } else if (verb == "sleep") {
      if (usleep(1000 * number) != 0) return 9;
    } else if (verb == "exit") {
      _exit(number);
    } else if (verb == "abort") {
      std::abort();
    } else if (verb == "version") {
      std::puts(_ITM_libraryVersion());
    } else {
      std::printf("<%s>\n", words[index]);
    }
  }
}
