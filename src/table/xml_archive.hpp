#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "table/zip_archive.hpp"

namespace hfhr::table {

/// The attributes of an XML element. Names come without their namespace, here and below.
class Attributes {
 public:
  explicit Attributes(const char** pairs) : pairs_(pairs) {}
  /// Empty if there is none.
  std::string_view operator[](std::string_view name) const;

 private:
  const char** pairs_;
};

struct XmlVisitor {
  std::function<void(std::string_view name, Attributes attributes)> open;
  /// `text` is what stood since the last tag.
  std::function<void(std::string_view name, const std::string& text)> close;
};

/// A path in an archive, in one spelling: they differ in case, and Windows writes backslashes.
std::string part_name(std::string_view path);

/// A zip archive of XML documents, which are unzipped and parsed piece by piece. Together they may
/// be as large as a table's file.
class XmlArchive {
 public:
  /// `bytes` must outlive it. Throws InputError, as `read` does, if they are damaged.
  XmlArchive(std::string_view bytes, std::string source);

  /// False if there is no such document.
  bool read(const std::string& path, const XmlVisitor& visitor);

  [[noreturn]] void refuse_damaged(std::string_view reason) const;

 private:
  ZipArchive open(std::string_view bytes) const;

  std::string source_;
  ZipArchive archive_;
  std::map<std::string, ZipArchive::Entry> parts_;
  std::size_t unzipped_ = 0;
};

}  // namespace hfhr::table
