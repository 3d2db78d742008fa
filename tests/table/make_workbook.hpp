#pragma once

// The smallest workbook around some XML, for tests and the fuzzer.

#include <zip.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

namespace hfhr::testing {

inline constexpr const char* kDaysAndDateStyles =
    R"(<numFmts><numFmt numFmtId="170" formatCode="0.0 &quot;days&quot;;[Red]0"/></numFmts>
       <cellXfs><xf numFmtId="170"/><xf numFmtId="14"/></cellXfs>)";

/// `prologue` stands before the sheet's root element. Dates count from 1904.
inline std::string workbook(const std::string& rows, const std::string& strings = "",
                            const std::string& prologue = "",
                            const std::string& styles = kDaysAndDateStyles, char slash = '/') {
  const std::vector<std::pair<std::string, std::string>> parts{
      {"_rels/.rels",
       R"(<R><Relationship Id="a" Type="x/officeDocument" Target="/xl/book.xml"/></R>)"},
      {"xl/book.xml", R"(<w><workbookPr date1904="1"/><x:sheet name="One" r:id="s"/></w>)"},
      {"xl/_rels/book.xml.rels", R"(<R><Relationship Id="s" Type="x/worksheet" Target="../s.xml"/>
          <Relationship Id="t" Type="x/sharedStrings" Target="t.xml"/>
          <Relationship Id="f" Type="x/styles" Target="f.xml"/></R>)"},
      {"xl/f.xml", "<s>" + styles + "</s>"},
      {"xl/t.xml", "<sst>" + strings + "</sst>"},
      {"s.xml", prologue + "<s>" + rows + "</s>"}};
  zip_source_t* const memory = zip_source_buffer_create(nullptr, 0, 0, nullptr);
  zip_source_keep(memory);
  zip_t* const archive = zip_open_from_source(memory, ZIP_TRUNCATE, nullptr);
  for (const auto& [path, text] : parts) {
    std::string name = path;
    std::ranges::replace(name, '/', slash);
    zip_source_t* const part = zip_source_buffer(archive, text.data(), text.size(), 0);
    const zip_int64_t index = zip_file_add(archive, name.c_str(), part, 0);
    zip_set_file_compression(archive, static_cast<zip_uint64_t>(index), ZIP_CM_STORE, 0);
  }
  zip_close(archive);

  zip_stat_t written;
  zip_source_stat(memory, &written);
  std::string bytes(written.size, '\0');
  zip_source_open(memory);
  zip_source_read(memory, bytes.data(), bytes.size());
  zip_source_close(memory);
  zip_source_free(memory);
  return bytes;
}

}  // namespace hfhr::testing
