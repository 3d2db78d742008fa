#pragma once

#include <exception>
#include <string>

#include "table/bytes.hpp"
#include "table/line_set.hpp"

namespace hfhr::table {

/// A file whose parts would not be read as the whole is.
struct NeedsTheWhole : std::exception {};

/// A file's text, decoded and without the lines that are to be skipped, some lines at a time.
class TextStream {
 public:
  TextStream(Bytes& bytes, std::string encoding, const Skips& skips)
      : bytes_(bytes), encoding_(std::move(encoding)), skips_(skips) {}

  /// Adds whole lines. False once it has added the last. Throws NeedsTheWhole.
  bool append_to(std::string& text);
  void rewind();

  /// Of the text so far.
  const Notes& notices() const { return notices_; }
  std::size_t skipped_lines() const { return skipped_lines_; }

 private:
  std::string decoded(const std::string& lines);

  Bytes& bytes_;
  std::string encoding_;
  const Skips& skips_;
  std::string begun_line_;
  std::size_t line_ = 1;
  std::size_t skipped_lines_ = 0;
  Notes notices_;
  bool has_letters_as_given_ = false;
  bool opens_with_escapes_ = false;
};

}  // namespace hfhr::table
