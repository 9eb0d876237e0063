// A reservation system in GCC's transactional C++. Clients book journeys of several legs, cancel them and ask
// for quotes, while the airline changes its fares. At the end it checks its books, and exits with 1 if they are
// wrong. Build it with: g++ -O2 -g -fgnu-tm -pthread reservations.cc
#include <algorithm>
#include <charconv>
#include <cstdint>
#include <cstdio>
#include <map>
#include <random>
#include <string>
#include <thread>
#include <vector>

namespace {

constexpr int kMostLegs = 3;
constexpr int kAlternatives = 4;  ///< flights compared for each leg
constexpr int kSeatsPerFlight = 24;

struct Flight {
  long fare;
  long takings;
  int free_seats;
};

struct Booking {
  Booking* next;
  long flight;
  long paid;
  long journey;
};

struct Customer {
  Booking* bookings;  ///< the latest first, with the legs of a journey adjacent
  long spent;
  long journeys;
};

/// Chosen before the transaction, so that a restart asks for the same.
struct Request {
  long customer;
  int legs;
  long flights[kMostLegs][kAlternatives];
};

/// What one client saw happen.
struct Receipts {
  long legs_booked = 0;
  long legs_cancelled = 0;
  long sold_out = 0;
  long wrong_bills = 0;
};

Flight* flights;
Customer* customers;

/// The cheapest that has a seat, or -1.
long best_flight(const long (&alternatives)[kAlternatives]) transaction_safe {
  long best = -1;
  for (const long flight : alternatives) {
    if (flights[flight].free_seats > 0 && (best < 0 || flights[flight].fare < flights[best].fare)) best = flight;
  }
  return best;
}

/// All the legs or none.
[[gnu::noinline]] bool book(const Request request) {
  bool booked = false;
  __transaction_atomic {
    Customer& customer = customers[request.customer];
    const long journey = ++customer.journeys;
    for (int leg = 0; leg < request.legs; ++leg) {
      const long chosen = best_flight(request.flights[leg]);
      if (chosen < 0) __transaction_cancel;
      Flight& flight = flights[chosen];
      --flight.free_seats;
      flight.takings += flight.fare;
      customer.spent += flight.fare;
      customer.bookings = new Booking{customer.bookings, chosen, flight.fare, journey};
    }
    booked = true;
  }
  return booked;
}

/// Refunds the customer's latest journey, and returns its number of legs.
[[gnu::noinline]] int cancel(long number) {
  int legs = 0;
  __transaction_atomic {
    Customer& customer = customers[number];
    const long journey = customer.bookings == nullptr ? 0 : customer.bookings->journey;
    while (customer.bookings != nullptr && customer.bookings->journey == journey) {
      Booking* const booking = customer.bookings;
      ++flights[booking->flight].free_seats;
      flights[booking->flight].takings -= booking->paid;
      customer.spent -= booking->paid;
      customer.bookings = booking->next;
      delete booking;
      ++legs;
    }
  }
  return legs;
}

/// Only reads. Returns whether the customer's bill matches the bookings, as it does in every consistent state.
[[gnu::noinline]] bool quote(const Request request, long& price) {
  long unexplained = 0;
  long total = 0;
  __transaction_atomic {
    const Customer& customer = customers[request.customer];
    unexplained = customer.spent;
    for (const Booking* booking = customer.bookings; booking != nullptr; booking = booking->next)
      unexplained -= booking->paid;
    for (int leg = 0; leg < request.legs; ++leg) {
      const long chosen = best_flight(request.flights[leg]);
      if (chosen >= 0) total += flights[chosen].fare;
    }
  }
  price = total;
  return unexplained == 0;
}

/// The fuller, the dearer.
[[gnu::noinline]] void change_fare(long number) {
  __transaction_atomic { flights[number].fare = 100 + 10 * (kSeatsPerFlight - flights[number].free_seats); }
}

using Options = std::map<std::string, std::uint64_t>;

Receipts serve(const Options& options, std::uint64_t client) {
  const std::uint64_t clients = options.at("--threads"), flight_count = options.at("--flights"),
                      customer_count = options.at("--customers"), quotes = options.at("--quotes");
  std::seed_seq seeds{options.at("--seed"), client};
  std::mt19937 random(seeds);
  const auto below = [&random](std::uint64_t limit) { return static_cast<long>(random() * limit >> 32); };
  Receipts receipts;
  for (std::uint64_t number = client, end = options.at("--requests"); number < end; number += clients) {
    Request request{below(customer_count), 1 + static_cast<int>(below(kMostLegs)), {}};
    for (int leg = 0; leg < request.legs; ++leg) {
      for (long& flight : request.flights[leg]) flight = below(flight_count);
    }
    if (long price = 0; static_cast<std::uint64_t>(below(100)) < quotes) {
      receipts.wrong_bills += quote(request, price) ? 0 : 1;
    } else if (const long kind = below(10); kind < 5) {
      book(request) ? receipts.legs_booked += request.legs : ++receipts.sold_out;
    } else if (kind < 9) {
      receipts.legs_cancelled += cancel(request.customer);
    } else {
      change_fare(request.flights[0][0]);
    }
  }
  return receipts;
}

/// What is wrong, or null.
const char* audit(std::vector<Flight> left, const std::vector<Customer>& all, const Receipts& receipts) {
  long legs = 0;
  for (const Customer& customer : all) {
    long paid = 0;
    for (const Booking* booking = customer.bookings; booking != nullptr; booking = booking->next, ++legs) {
      paid += booking->paid;
      Flight& flight = left.at(static_cast<std::size_t>(booking->flight));
      if (++flight.free_seats <= 0) return "a flight is overbooked";
      flight.takings -= booking->paid;
    }
    if (paid != customer.spent) return "a customer's bill does not match the bookings";
  }
  for (const Flight& flight : left) {
    if (flight.free_seats != kSeatsPerFlight) return "a flight's free seats do not match its bookings";
    if (flight.takings != 0) return "a flight's takings do not match its bookings";
  }
  if (legs != receipts.legs_booked - receipts.legs_cancelled) return "the bookings do not match the receipts";
  return receipts.wrong_bills == 0 ? nullptr : "a quote saw a bill that did not match the bookings";
}

bool read_options(int count, char** words, Options& options) {
  for (int index = 1; index < count; index += 2) {
    const auto option = options.find(words[index]);
    if (option == options.end() || index + 1 == count) return false;
    const std::string text = words[index + 1];
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), option->second);
    if (error != std::errc{} || end != text.data() + text.size()) return false;
  }
  const auto within = [&](const char* name, std::uint64_t most) { return options[name] - 1 < most; };
  return within("--threads", 4096) && within("--flights", 1 << 26) && within("--customers", 1 << 26) &&
         options["--quotes"] <= 100;
}

}  // namespace

int main(int count, char** words) {
  Options options = {{"--threads", 1},     {"--seed", 1},          {"--requests", 500'000},
                     {"--flights", 4'096}, {"--customers", 16'384}, {"--quotes", 50}};
  if (!read_options(count, words, options)) {
    std::fprintf(stderr,
                 "usage: %s [--threads 1..4096] [--seed N] [--requests N] [--flights 1..2^26] "
                 "[--customers 1..2^26] [--quotes PERCENT]\n",
                 words[0]);
    return 2;
  }
  std::vector<Flight> all_flights(options["--flights"], Flight{100, 0, kSeatsPerFlight});
  std::vector<Customer> all_customers(options["--customers"]);
  flights = all_flights.data();
  customers = all_customers.data();

  std::vector<Receipts> by_client(options["--threads"]);
  std::vector<std::thread> clients;
  for (std::size_t client = 0; client < by_client.size(); ++client)
    clients.emplace_back([&, client] { by_client[client] = serve(options, client); });
  for (std::thread& client : clients) client.join();

  Receipts total;
  for (const Receipts& receipts : by_client) {
    total.legs_booked += receipts.legs_booked;
    total.legs_cancelled += receipts.legs_cancelled;
    total.sold_out += receipts.sold_out;
    total.wrong_bills += receipts.wrong_bills;
  }
  std::printf("%ld legs booked, %ld cancelled, %ld journeys sold out\n", total.legs_booked, total.legs_cancelled,
              total.sold_out);
  const char* const fault = audit(all_flights, all_customers, total);
  std::printf("%s\n", fault == nullptr ? "the books balance" : fault);
  return fault == nullptr ? 0 : 1;
}
