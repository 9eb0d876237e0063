#pragma once

#include <array>
#include <string>

#include <stmexp/experiments/files/results/durable_file.hpp>

namespace stmexp::program {

/// A program's standard output and error, of any length: their end, and whether some text was in either.
class Output {
 public:
  explicit Output(std::string expected);

  /// In the child, which also gets an empty standard input.
  void redirect() const;
  /// In the parent, once the child has started.
  void close_write_ends();

  /// Negative once that stream has ended.
  [[nodiscard]] int descriptor(std::size_t stream) const { return streams_[stream].read_end.get(); }
  /// Takes what has arrived, without waiting.
  void read();

  [[nodiscard]] bool has_expected() const { return found_; }
  /// On one line, as part of a sentence.
  [[nodiscard]] std::string ending() const;

 private:
  struct Stream {
    Descriptor read_end;
    Descriptor write_end;
    std::string overlap;  ///< where the expected text may have begun
  };

  void take(Stream& stream, std::string_view text);

  std::string expected_;
  bool found_;
  std::array<Stream, 2> streams_;
  std::string tail_;
};

}  // namespace stmexp::program
