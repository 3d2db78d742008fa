#include "table/bytes.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <utility>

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

// `next` gives the zipped bytes piece by piece, and then nothing.
template <typename Next, typename Sink>
void inflate_chunks(Next next, const std::string& source, Sink sink) {
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> closer(&stream, &inflateEnd);
  std::string chunk(kChunkBytes, '\0');
  for (int status = Z_OK;;) {
    if (stream.avail_in == 0) {
      const std::string_view zipped = next();
      if (zipped.empty() && status == Z_STREAM_END) return;
      stream.next_in = reinterpret_cast<const Bytef*>(zipped.data());
      stream.avail_in = static_cast<uInt>(zipped.size());
    }
    // Another member may follow, or padding.
    if (status == Z_STREAM_END) {
      for (; stream.avail_in > 0 && *stream.next_in == 0; --stream.avail_in) ++stream.next_in;
      if (stream.avail_in == 0) continue;
      inflateReset(&stream);
    }
    stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
    stream.avail_out = kChunkBytes;
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw input_error("{} is a damaged or incomplete gzip file. Fetch or zip it again.",
                        quote_path(source));
    }
    sink(std::string_view(chunk.data(), kChunkBytes - stream.avail_out));
  }
}

OpenFile open_to_read(const std::string& path) {
  OpenFile file(path == "-" ? fdopen(dup(STDIN_FILENO), "rb") : std::fopen(path.c_str(), "rbe"),
                &std::fclose);
  if (!file) cannot_read(path);
  return file;
}

std::optional<std::size_t> size_if_regular(std::FILE* file) {
  struct stat status {};
  if (fstat(fileno(file), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return status.st_size;
}

std::string read_some(std::FILE* file, std::size_t most, const std::string& path) {
  std::string bytes(most, '\0');
  bytes.resize(std::fread(bytes.data(), 1, most, file));
  if (std::ferror(file) != 0) cannot_read(path);
  return bytes;
}

std::string read_rest(std::FILE* file, const std::string& path) {
  std::string bytes;
  if (const std::optional<std::size_t> size = size_if_regular(file)) {
    check_size(*size, path);
    bytes.reserve(*size);
  }
  for (std::string chunk; !(chunk = read_some(file, kChunkBytes, path)).empty(); bytes += chunk) {
    if (bytes.size() + chunk.size() > bytes.capacity())
      check_size(bytes.size() + chunk.size(), path);
  }
  return bytes;
}

// It has no name, and is in memory if the temporary folder cannot hold such a file.
OpenFile scratch_file() {
  std::error_code ignored;
  const int on_disk = open(std::filesystem::temp_directory_path(ignored).c_str(),
                           O_TMPFILE | O_RDWR | O_CLOEXEC, S_IRUSR | S_IWUSR);
  return {fdopen(on_disk >= 0 ? on_disk : memfd_create("table", MFD_CLOEXEC), "w+b"), &std::fclose};
}

}  // namespace

Bytes::Bytes(const std::string& path) : path_(path), file_(open_to_read(path)) {
  std::string chunk = read(kChunkBytes);
  const bool is_zipped = chunk.starts_with(kGzipMark);
  if (is_zipped || path == "-" || !size_if_regular(file_.get())) {
    OpenFile copy = scratch_file();
    const auto write = [&](std::string_view bytes) {
      if (copy && std::fwrite(bytes.data(), 1, bytes.size(), copy.get()) == bytes.size() &&
          std::fflush(copy.get()) == 0)
        return;
      throw std::runtime_error(fmt::format(
          "cannot keep a copy of {} in the temporary folder. Make room there, or set TMPDIR.",
          quote_path(source_name(path))));
    };
    bool is_first = true;
    const auto next = [&]() -> std::string_view {
      return std::exchange(is_first, false) ? chunk : chunk = read(kChunkBytes);
    };
    if (is_zipped) inflate_chunks(next, source_name(path), write);
    while (!is_zipped && !next().empty()) write(chunk);
    file_ = std::move(copy);
  }
  rewind();
}

std::string Bytes::read(std::size_t most) { return read_some(file_.get(), most, path_); }

void Bytes::rewind() {
  if (std::fseek(file_.get(), 0, SEEK_SET) != 0) cannot_read(path_);
}

std::string Bytes::all() {
  rewind();
  return read_rest(file_.get(), path_);
}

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
  return read_rest(open_to_read(path).get(), path);
}

std::string unzip(std::string bytes, const std::string& source) {
  check_size(bytes.size(), source);
  if (!bytes.starts_with(kGzipMark)) return bytes;
  // The size that gzip records can be wrong, so measure before allocating.
  std::size_t size = 0;
  const auto once = [rest = std::string_view(bytes)]() mutable { return std::exchange(rest, {}); };
  inflate_chunks(once, source, [&](std::string_view chunk) {
    size += chunk.size();
    check_size(size, source);
  });
  std::string text;
  text.reserve(size);
  inflate_chunks(once, source, [&](std::string_view chunk) { text += chunk; });
  return text;
}

}  // namespace hfhr::table
