#include "table/charset.hpp"

#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <memory>

#include "support/wording.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8Mark = "\ufeff";

struct Signature {
  std::string_view start;
  std::string_view meaning;
};

constexpr std::array<Signature, 13> kForeignFormats = {{
    {"\xd0\xcf\x11\xe0",
     "an old or encrypted Excel workbook. Save it as .xlsx without a password, or as CSV"},
    {"PAR1\x15", "a Parquet file. Export it as CSV"},
    {"ARROW1", "an Arrow file. Export it as CSV"},
    {"SQLite format 3", "an SQLite database. Export a table as CSV"},
    {"\x89HDF", "an HDF5 or netCDF file. Give a CSV file as the data"},
    {"\x93NUMPY", "a NumPy array. Save it as CSV"},
    {"%PDF-", "a PDF document. Export the table as CSV"},
    {"BZh91AY", "compressed with bzip2. Unpack it first, or use gzip"},
    {"\xfd\x37zXZ", "compressed with xz. Unpack it first, or use gzip"},
    {"\x28\xb5\x2f\xfd", "compressed with zstd. Unpack it first, or use gzip"},
    {"<?xml", "an XML document. Export the table as CSV"},
    {"<!DOCTYPE", "a web page. Download the raw CSV file instead"},
    {"<html", "a web page. Download the raw CSV file instead"},
}};

// The UTF-32 mark starts like the UTF-16 one, so it comes first.
constexpr std::array<Signature, 5> kByteOrderMarks = {{{kUtf8Mark, "UTF-8"},
                                                       {"\xff\xfe\0\0"sv, "UTF-32LE"},
                                                       {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                                       {"\xff\xfe", "UTF-16LE"},
                                                       {"\xfe\xff", "UTF-16BE"}}};

void refuse_foreign_format(std::string_view bytes, const std::string& source) {
  for (const Signature& format : kForeignFormats) {
    if (bytes.starts_with(format.start)) {
      throw input_error("{} is {}.", quote_path(source), format.meaning);
    }
  }
  std::string opening;
  for (const char c : bytes.substr(0, 64)) {
    if (c != ' ' && c != '\n' && c != '\r' && c != '\t') opening += c;
  }
  if (opening.starts_with("{\"") || opening.starts_with("[{\"")) {
    throw input_error("{} is JSON. Export the table as CSV.", quote_path(source));
  }
}

bool looks_binary(std::string_view text) {
  const std::string_view start = text.substr(0, 4096);
  const auto controls = std::ranges::count_if(
      start, [](unsigned char c) { return c < '\t' || (c > '\r' && c < '\x1a'); });
  return controls > 4 + std::ssize(start) / 50;
}

/// The encoding that a byte-order mark shows, or the zero bytes that UTF-16 gives to ASCII.
std::string evident_encoding(std::string_view bytes) {
  for (const Signature& mark : kByteOrderMarks) {
    if (bytes.starts_with(mark.start)) return std::string(mark.meaning);
  }
  const std::string_view start = bytes.substr(0, 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == '\0' ? 1 : 0;
  if (std::max(zeros[0], zeros[1]) * 8 <= start.size()) return "";
  if (zeros[1] > 8 * zeros[0]) return "UTF-16LE";
  return zeros[0] > 8 * zeros[1] ? "UTF-16BE" : "";
}

std::size_t line_after(std::string_view text) {
  return 1 + static_cast<std::size_t>(
                 std::max(std::ranges::count(text, '\n'), std::ranges::count(text, '\r')));
}

[[noreturn]] void refuse_bytes(const std::string& source, std::string_view before,
                               std::string_view encoding) {
  throw input_error(
      "{}: the text is not valid {}. Name the file's encoding with `--encoding`, or save it as CSV "
      "in UTF-8.",
      at_line(source, line_after(before)), tidy(encoding));
}

std::string convert(std::string& bytes, const std::string& encoding, const std::string& source) {
  // iconv knows these under other names than Python does.
  const char* name = spells(encoding, "latin-1")     ? "LATIN1"
                     : spells(encoding, "utf-8-sig") ? "UTF-8"
                                                     : encoding.c_str();
  iconv_t converter = iconv_open("UTF-8", name);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw input_error("`--encoding` {} is not known. Try utf-8, utf-16 or windows-1252.",
                      quote(encoding));
  }
  const std::unique_ptr<void, decltype(&iconv_close)> closer(converter, &iconv_close);
  std::string text;
  std::string chunk(1 << 16, '\0');
  char* in = bytes.data();
  std::size_t left = bytes.size();
  for (bool flushed = false; !flushed;) {
    char* out = chunk.data();
    std::size_t room = chunk.size();
    flushed = left == 0;
    const std::size_t status = iconv(converter, flushed ? nullptr : &in, &left, &out, &room);
    const bool failed = status == static_cast<std::size_t>(-1) && errno != E2BIG;
    text.append(chunk.data(), out);
    if (failed) refuse_bytes(source, text, encoding);
  }
  return text;
}

struct Utf8Survey {
  std::size_t accented = 0;  ///< valid sequences of several bytes
  std::size_t invalid = 0;
  std::size_t first_invalid = 0;
};

Utf8Survey survey_utf8(std::string_view text) {
  Utf8Survey survey;
  for (std::size_t at = 0; at < text.size();) {
    std::uint64_t word = 0;
    if (at + sizeof word <= text.size()) {
      std::memcpy(&word, &text[at], sizeof word);
      if ((word & 0x8080808080808080) == 0) {
        at += sizeof word;
        continue;
      }
    }
    utf8proc_int32_t point = 0;
    const utf8proc_ssize_t length =
        utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(&text[at]),
                         static_cast<utf8proc_ssize_t>(text.size() - at), &point);
    if (length > 1) ++survey.accented;
    if (length < 1 && survey.invalid++ == 0) survey.first_invalid = at;
    at += length > 0 ? static_cast<std::size_t>(length) : 1;
  }
  return survey;
}

void unify_line_ends(std::string& text) {
  std::size_t out = text.find('\r');
  if (out == std::string::npos) return;
  for (std::size_t in = out; in < text.size();) {
    // Python's csv module writes "\r\r\n" on Windows unless told otherwise.
    const std::string_view rest = std::string_view(text).substr(in);
    in += rest.starts_with("\r\r\n") ? 3 : rest.starts_with("\r\n") ? 2 : 1;
    text[out++] = '\n';
    const std::size_t length = std::min(text.find('\r', in), text.size()) - in;
    std::memmove(&text[out], &text[in], length);
    in += length;
    out += length;
  }
  text.resize(out);
}

}  // namespace

std::string decode(std::string text, const std::string& source, const std::string& encoding,
                   Notes& notices) {
  refuse_foreign_format(text, source);
  const std::string stated = encoding.empty() ? evident_encoding(text) : encoding;
  if (!stated.empty() && !spells(stated, "utf-8")) text = convert(text, stated, source);
  if (looks_binary(text)) {
    throw input_error(
        "{} is a binary file, not a table of text. Export it as CSV; if it is text, name its "
        "`--encoding`.",
        quote_path(source));
  }
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    throw input_error(
        "{} has a zero byte, so the file is binary or damaged. Export it as CSV again, or name its "
        "`--encoding`.",
        at_line(source, line_after(std::string_view(text).substr(0, zero))));
  }
  if (const Utf8Survey survey = survey_utf8(text); survey.invalid > 0) {
    // A file that is largely UTF-8 is damaged or mixed, and no code page would read it right.
    if (!stated.empty() || survey.accented >= survey.invalid) {
      refuse_bytes(source, std::string_view(text).substr(0, survey.first_invalid), "UTF-8");
    }
    text = convert(text, "Windows-1252", source);
    notices.push_back({"encoding-assumed", kInfo,
                       "The file is not UTF-8 and was read as Windows-1252 (see `--encoding`)."});
  }
  if (text.starts_with(kUtf8Mark)) text.erase(0, kUtf8Mark.size());
  if (text.ends_with('\x1a')) text.pop_back();  // the end-of-file mark of DOS
  unify_line_ends(text);
  return text;
}

}  // namespace hfhr::table
