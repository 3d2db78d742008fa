#pragma once

#include <cstdio>
#include <memory>
#include <string>

namespace hfhr::table {

/// Throws InputError if a table of this many bytes is past the limit, or if that many `copies` of
/// it are past the machine's memory.
void check_size(std::size_t bytes, const std::string& source, std::size_t copies = 1);

/// The content of gzip data; other bytes are returned as they are.
std::string unzip(std::string bytes, const std::string& source);

using OpenFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

/// A file's bytes, unzipped, which can be read more than once: a pipe's are kept in a scratch file.
class Bytes {
 public:
  explicit Bytes(const std::string& path);

  /// Fewer only at the end.
  std::string read(std::size_t most);
  void rewind();
  std::string all();

 private:
  std::string path_;
  OpenFile file_;
};

}  // namespace hfhr::table
