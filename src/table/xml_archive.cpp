#include "table/xml_archive.hpp"

#include <expat.h>
#include <fmt/format.h>

#include <algorithm>
#include <exception>
#include <memory>

#include "support/wording.hpp"
#include "table/bytes.hpp"
#include "table/limits.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

std::string_view local_name(std::string_view name) { return name.substr(name.rfind(':') + 1); }

// Expat is written in C, so an exception waits here until it has returned.
struct Parsing {
  const XmlVisitor& visitor;
  XML_Parser parser;
  std::string text;
  std::size_t depth = 0;
  /// Bytes since the last tag, which Expat may be keeping.
  std::size_t pending = 0;
  std::exception_ptr failure;

  template <class Action>
  static void guard(void* data, Action action) {
    Parsing& parsing = *static_cast<Parsing*>(data);
    if (parsing.failure) return;
    try {
      action(parsing);
    } catch (...) {
      parsing.failure = std::current_exception();
      XML_StopParser(parsing.parser, XML_FALSE);
    }
  }

  void listen() {
    constexpr std::size_t kDeepest = 100;
    XML_SetUserData(parser, this);
    XML_SetElementHandler(
        parser,
        [](void* data, const char* name, const char** pairs) {
          guard(data, [&](Parsing& self) {
            if (++self.depth > kDeepest) XML_StopParser(self.parser, XML_FALSE);
            self.text.clear();
            self.pending = 0;
            if (self.visitor.open) self.visitor.open(local_name(name), Attributes(pairs));
          });
        },
        [](void* data, const char* name) {
          guard(data, [&](Parsing& self) {
            --self.depth;
            if (self.visitor.close) self.visitor.close(local_name(name), self.text);
            self.text.clear();
            self.pending = 0;
          });
        });
    XML_SetCharacterDataHandler(parser, [](void* data, const char* characters, int count) {
      guard(data,
            [&](Parsing& self) { self.text.append(characters, static_cast<std::size_t>(count)); });
    });
    // A workbook has no document type, and its entities could grow without bound.
    XML_SetStartDoctypeDeclHandler(parser,
                                   [](void* data, const char*, const char*, const char*, int) {
                                     XML_StopParser(static_cast<Parsing*>(data)->parser, XML_FALSE);
                                   });
  }
};

}  // namespace

std::string_view Attributes::operator[](std::string_view name) const {
  for (const char** pair = pairs_; *pair != nullptr; pair += 2) {
    if (local_name(pair[0]) == name && !std::string_view(pair[0]).starts_with("xmlns"))
      return pair[1];
  }
  return {};
}

std::string part_name(std::string_view path) {
  std::string name = fold(path);
  std::ranges::replace(name, '\\', '/');
  return name;
}

XmlArchive::XmlArchive(std::string_view bytes, std::string source)
    : source_(std::move(source)), archive_(open(bytes)) {
  for (const ZipArchive::Entry& entry : archive_.entries())
    parts_.emplace(part_name(entry.name), entry);
}

ZipArchive XmlArchive::open(std::string_view bytes) const {
  try {
    return ZipArchive(bytes);
  } catch (const ZipArchive::Damaged& damage) {
    refuse_damaged(damage.what());
  }
}

void XmlArchive::refuse_damaged(std::string_view reason) const {
  throw input_error(
      "{} is a damaged or incomplete workbook: {}. Save it again as .xlsx, or as CSV.",
      quote_path(source_), tidy(reason));
}

bool XmlArchive::read(const std::string& path, const XmlVisitor& visitor) {
  const auto part = parts_.find(path);
  if (part == parts_.end()) return false;
  // The XML itself is not kept.
  check_size(unzipped_ + std::min<std::size_t>(part->second.size, kMaxFileBytes + 1), source_, 0);
  const std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser(
      XML_ParserCreate(nullptr), &XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  Parsing parsing{visitor, parser.get()};
  parsing.listen();
  const auto parse = [&](std::string_view piece) {
    // The size that the archive states can be wrong.
    check_size(unzipped_ += piece.size(), source_, 0);
    if ((parsing.pending += piece.size()) > 10 * kMaxCellBytes)
      refuse_damaged(fmt::format("a cell is longer than the limit of {} bytes", kMaxCellBytes));
    if (XML_Parse(parser.get(), piece.data(), static_cast<int>(piece.size()),
                  piece.empty() ? 1 : 0) == XML_STATUS_OK)
      return;
    if (parsing.failure) std::rethrow_exception(parsing.failure);
    refuse_damaged(path + " is not valid XML");
  };
  try {
    archive_.read(part->second, parse);
  } catch (const ZipArchive::Damaged& damage) {
    refuse_damaged(damage.what());
  }
  return true;
}

}  // namespace hfhr::table
