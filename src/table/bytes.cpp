#include "table/bytes.hpp"

#include <sys/stat.h>
#define ZLIB_CONST
#include <zlib.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "support/machine.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/limits.hpp"
#include "table/table.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

constexpr std::size_t kChunkBytes = 1 << 16;
constexpr std::string_view kGzipMark = "\x1f\x8b";

[[noreturn]] void cannot_read(const std::string& path) {
  const std::string reason = std::strerror(errno);
  throw input_error("cannot read {}: {}. Check the path and its permissions.", quote_path(path),
                    reason);
}

template <typename Sink>
void inflate_chunks(std::string_view zipped, const std::string& source, Sink sink) {
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> closer(&stream, &inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(zipped.data());
  stream.avail_in = static_cast<uInt>(zipped.size());
  std::string chunk(kChunkBytes, '\0');
  while (true) {
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = kChunkBytes;
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw input_error("{} is a damaged or incomplete gzip file. Fetch or zip it again.",
                        quote_path(source));
    }
    sink(std::string_view(chunk.data(), kChunkBytes - stream.avail_out));
    if (status != Z_STREAM_END) continue;
    // Another member may follow, or padding.
    const std::string_view rest = zipped.substr(zipped.size() - stream.avail_in);
    if (rest.find_first_not_of('\0') == std::string_view::npos) return;
    inflateReset(&stream);
  }
}

}  // namespace

void check_size(std::size_t bytes, const std::string& source, std::size_t copies) {
  if (bytes > kMaxFileBytes) {
    throw input_error("{} holds more than {} of text, which is the limit. Use a part.",
                      quote_path(source), support::describe_bytes(kMaxFileBytes));
  }
  support::require_memory(static_cast<double>(copies * bytes), quote_path(source),
                          "Use fewer rows.");
}

std::string source_name(const std::string& path) { return path == "-" ? "standard input" : path; }

std::string read_bytes(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> opened(
      path == "-" ? nullptr : std::fopen(path.c_str(), "rbe"), &std::fclose);
  std::FILE* file = path == "-" ? stdin : opened.get();
  if (file == nullptr) cannot_read(path);

  std::string bytes;
  struct stat status {};
  if (fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode)) {
    check_size(static_cast<std::size_t>(status.st_size), path);
    bytes.reserve(static_cast<std::size_t>(status.st_size));
  }
  std::string chunk(kChunkBytes, '\0');
  while (const std::size_t got = std::fread(chunk.data(), 1, chunk.size(), file)) {
    if (bytes.size() + got > bytes.capacity()) check_size(bytes.size() + got, path);
    bytes.append(chunk, 0, got);
  }
  if (std::ferror(file) != 0) cannot_read(path);
  return bytes;
}

std::string unzip(std::string bytes, const std::string& source) {
  check_size(bytes.size(), source);
  if (!bytes.starts_with(kGzipMark)) return bytes;
  // The size that gzip records can be wrong, so measure before allocating.
  std::size_t size = 0;
  inflate_chunks(bytes, source, [&](std::string_view chunk) {
    size += chunk.size();
    check_size(size, source);
  });
  std::string text;
  text.reserve(size);
  inflate_chunks(bytes, source, [&](std::string_view chunk) { text += chunk; });
  return text;
}

}  // namespace hfhr::table
